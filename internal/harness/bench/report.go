//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/smsq-io/smsq/internal/harness/rig"
)

const mib = 1 << 20

// figure is one thing that a run measured.
type figure struct {
	name  string
	value float64
}

// trial is one case of a scenario. It gets a new rig for each run.
type trial struct {
	name string
	run  func(context.Context, *rig.Rig) ([]figure, error)
}

// results has a trial's figures, run by run.
type results [][]figure

// measure runs the trials in turn, so that a change in the machine's speed hits
// them alike, and prints a table of their figures.
func measure(ctx context.Context, runs int, trials ...trial) ([]results, error) {
	all := make([]results, len(trials))
	for run := 1; run <= runs; run++ {
		for i, t := range trials {
			figures, err := t.once(ctx)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", t.name, err)
			}
			all[i] = append(all[i], figures)
			fmt.Fprintf(os.Stderr, "  run %d, %s: %s %s\n", run, t.name, number(figures[0].value), figures[0].name)
		}
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	for _, t := range trials {
		fmt.Fprint(table, "\t", t.name)
	}
	for _, f := range all[0][0] {
		fmt.Fprint(table, "\n", f.name)
		for _, r := range all {
			fmt.Fprint(table, "\t", r.summary(f.name))
		}
	}
	fmt.Fprintln(table)
	return all, table.Flush()
}

func (t trial) once(ctx context.Context) ([]figure, error) {
	r, err := rig.New()
	if err != nil {
		return nil, err
	}
	figures, err := t.run(ctx, r)
	if err = errors.Join(err, r.Stop()); err != nil && ctx.Err() == nil {
		return nil, fmt.Errorf("%w\nthe logs are in %s", err, r.Dir)
	}
	return figures, errors.Join(err, r.Remove())
}

// values returns one figure of each run, in order of size.
func (r results) values(name string) (values []float64) {
	for _, f := range slices.Concat(r...) {
		if f.name == name {
			values = append(values, f.value)
		}
	}
	slices.Sort(values)
	return values
}

func (r results) median(name string) float64 {
	v := r.values(name)
	return (v[(len(v)-1)/2] + v[len(v)/2]) / 2
}

func (r results) summary(name string) string {
	v := r.values(name)
	switch len(v) {
	case 0:
		return "–"
	case 1:
		return number(v[0])
	}
	return fmt.Sprintf("%s (%s–%s)", number(r.median(name)), number(v[0]), number(v[len(v)-1]))
}

// number keeps three digits of a small value, and the whole part of a large one.
func number(v float64) string {
	if s := fmt.Sprintf("%.3g", v); !strings.Contains(s, "e") {
		return s
	}
	return fmt.Sprintf("%.0f", v)
}
