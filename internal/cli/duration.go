package cli

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/internal/edge/listing"
	"github.com/smsq-io/smsq/message"
)

// durationFlag adds a flag that is written as durations are in a job and in the
// configuration. Cobra's own knows no days, and takes negative values.
func durationFlag(cmd *cobra.Command, p *time.Duration, name string, preset time.Duration, usage string) {
	*p = preset
	cmd.Flags().Var((*duration)(p), name, usage)
}

// timeFlag reads the value of a flag such as --since, which may be empty. A date is local.
func timeFlag(name, value string) (at time.Time, err error) {
	if value != "" {
		if at, err = listing.ParseTime(value, time.Now()); err != nil {
			return at, usageError("--%s %w", name, err)
		}
	}
	return at, nil
}

type duration time.Duration

func (d *duration) Set(text string) error {
	var v message.Duration
	if v.UnmarshalText([]byte(text)) != nil || v < 0 {
		return errors.New("write a duration such as 30s, 2h or 1d")
	}
	*d = duration(v)
	return nil
}

func (d *duration) String() string {
	if *d == 0 {
		return "0" // which the help leaves out
	}
	return time.Duration(*d).String()
}

func (*duration) Type() string { return "DURATION" }
