package cli

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/cli/jobfile"
	"github.com/smsq-io/smsq/message"
)

// maxRowNotes bounds the lines printed about bad rows, and about repeated ones.
const maxRowNotes = 50

// sendFile reads the file twice: once to check every row, and once to send.
func (s *sendCommand) sendFile(cmd *cobra.Command, server config.NATS, fields jobfile.Fields) error {
	source, closeSource, err := openTwice(s.file, cmd.InOrStdin())
	if err != nil {
		return exitError{exitUsage, err}
	}
	defer closeSource()
	options := jobfile.Options{Fields: fields, Region: s.region, Encoding: s.encoding, Campaign: s.campaign}

	tally, err := s.checkFile(cmd, source, options)
	if err != nil {
		return err
	}
	if s.dryRun {
		return s.printTally(cmd, tally, "would be sent")
	}

	sms, err := dial(cmd, server)
	if err != nil {
		return err
	}
	defer sms.Close()
	if _, err := source.Seek(0, io.SeekStart); err != nil {
		return err
	}
	if stored, err := publishFile(cmd, sms, source, options, tally.Messages); err != nil {
		return fmt.Errorf("stopped after %d of %d: %w\nthe same command sends the rest, and nothing twice", stored, tally.Messages, err)
	}
	return s.printTally(cmd, tally, "queued")
}

// openTwice opens a file for reading twice, copying it first if it is a pipe.
func openTwice(path string, stdin io.Reader) (_ io.ReadSeeker, done func(), err error) {
	pipe := stdin
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, nil, err
		}
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return f, func() { f.Close() }, nil
		}
		defer f.Close()
		pipe = f
	}
	spool, err := os.CreateTemp("", "smsq-send-*")
	if err != nil {
		return nil, nil, err
	}
	// Where an open file can be removed, not even a kill leaves the texts behind.
	os.Remove(spool.Name())
	done = func() {
		spool.Close()
		os.Remove(spool.Name())
	}
	if _, err = io.Copy(spool, pipe); err == nil {
		_, err = spool.Seek(0, io.SeekStart)
	}
	if err != nil {
		done()
		return nil, nil, err
	}
	return spool, done, nil
}

func (s *sendCommand) checkFile(cmd *cobra.Command, source io.Reader, options jobfile.Options) (tally jobfile.Tally, err error) {
	for row, err := range jobfile.Rows(source, options) {
		switch {
		case cmd.Context().Err() != nil:
			return tally, cmd.Context().Err()
		case err != nil:
			return tally, usageError("%s: %w", s.file, err)
		case row.Err != nil:
			if tally.Bad++; tally.Bad <= maxRowNotes {
				note(cmd, "%s: line %d: %v", s.file, row.Line, row.Err)
			}
		case row.Repeats != 0:
			if tally.Repeats++; tally.Repeats <= maxRowNotes {
				note(cmd, "%s: line %d: repeats line %d, and is sent once", s.file, row.Line, row.Repeats)
			}
		default:
			tally.Add(row.Job)
		}
	}
	switch {
	case tally.Bad > 0 && !s.skipBad:
		return tally, usageError("%s: %s and %d good; nothing was sent\nmend the file, or send the good rows with --skip-bad",
			s.file, count(tally.Bad, "bad row"), tally.Messages)
	case tally.Messages == 0:
		return tally, usageError("%s: no rows to send", s.file)
	}
	return tally, nil
}

func publishFile(cmd *cobra.Command, sms *session, source io.Reader, options jobfile.Options, total int) (stored int, err error) {
	var readErr error
	jobs := func(yield func(message.Job) bool) {
		first := true
		for row, err := range jobfile.Rows(source, options) {
			if readErr = err; err != nil {
				return
			}
			if row.Err != nil || row.Repeats != 0 {
				continue
			}
			if first {
				warnIfSent(cmd, sms, row.Job.ID)
				first = false
			}
			if !yield(row.Job) {
				return
			}
		}
	}

	bar := progressbar.NewOptions(total,
		progressbar.OptionSetWriter(cmd.ErrOrStderr()),
		progressbar.OptionSetVisibility(isTerminal(cmd.ErrOrStderr())),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
	)
	defer bar.Clear() //nolint:errcheck // only decoration
	for _, err := range sms.SendAll(cmd.Context(), jobs) {
		if err != nil {
			return stored, err
		}
		stored++
		_ = bar.Add(1)
	}
	if readErr == nil && stored != total {
		readErr = errors.New("the file changed while it was being sent")
	}
	return stored, readErr
}

// warnIfSent speaks up because smsq drops a repeated id in silence.
func warnIfSent(cmd *cobra.Command, sms *session, id string) {
	ctx, cancel := withTimeout(cmd.Context(), 2*time.Second)
	defer cancel()
	if _, err := sms.Status(ctx, id); err == nil {
		note(cmd, "this file has been sent before, in whole or in part; those rows will not go again unless you name a new --campaign")
	}
}

func (s *sendCommand) printTally(cmd *cobra.Command, t jobfile.Tally, verb string) error {
	if s.json {
		return printJSON(cmd.OutOrStdout(), t)
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s in %s %s\n", count(t.Messages, "message"), count(t.Parts, "part"), verb)
	for _, encoding := range slices.Sorted(maps.Keys(t.Encodings)) {
		share := t.Encodings[encoding]
		fmt.Fprintf(&b, "  %s: %s in %s\n", encoding, count(share.Messages, "message"), count(share.Parts, "part"))
	}
	if t.Repeats+t.Bad > 0 {
		fmt.Fprintf(&b, "  left out: %s, %s\n", count(t.Repeats, "repeated row"), count(t.Bad, "bad row"))
	}
	_, err := io.WriteString(cmd.OutOrStdout(), b.String())
	return err
}
