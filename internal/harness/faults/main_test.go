//go:build faults && linux

package faults

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
)

var (
	long       = flag.Bool("long", false, "run the full sizes, and hold wall-clock figures to their targets")
	seed       = flag.Uint64("seed", 1, "decides the jobs, the faults and their victims")
	smsqBinary = flag.String("smsq", "", "the smsq `binary` (default: built from this tree)")
	patience   = flag.Duration("patience", 90*time.Second, "how long a scenario may make no progress")

	natsBinary string
)

func TestMain(m *testing.M) {
	flag.Parse()
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "smsq-faults-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if *smsqBinary == "" {
		*smsqBinary = filepath.Join(dir, "smsq")
		if err := rig.Build(context.Background(), rig.SMSQ, *smsqBinary); err != nil {
			return err
		}
	}
	natsBinary = filepath.Join(dir, "nats-server")
	if err := rig.Build(context.Background(), rig.NATSServer, natsBinary); err != nil {
		return err
	}
	m.Run()
	return nil
}

// form picks the value for the form that runs.
func form[T any](inShort, inLong T) T {
	if *long {
		return inLong
	}
	return inShort
}

// overlap lets a scenario that mostly waits share the machine, in the short form.
func overlap(t *testing.T) {
	if !*long {
		t.Parallel()
	}
}
