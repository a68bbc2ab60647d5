//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/wait"
)

const (
	// While a new replica indexes, joinJobs are published every joinEvery, joinRounds times at most.
	joinJobs, joinEvery, joinRounds = 10, 100 * time.Millisecond, 9_000

	submitsMetric = `smsq_submit_duration_seconds_count{provider="smsc"}`
)

func lasting(ctx context.Context, o options) error {
	count := o.count
	o.count += joinJobs * joinRounds
	_, err := measure(ctx, o.runs, o.onStage("smsq", plain, func(ctx context.Context, s stage) ([]figure, error) {
		if err := awaitBinds(ctx, s.smsc, 1); err != nil {
			return nil, err
		}
		var tenths []tenth
		group, running := errgroup.WithContext(ctx)
		group.Go(func() error { return s.feed(running, count, o.inFlight) })
		group.Go(func() (err error) {
			tenths, err = s.timeTenths(running, count)
			return err
		})
		if err := group.Wait(); err != nil {
			return nil, err
		}
		log, logErr := s.logSize(ctx)
		index, indexErr := indexSize(s.Replica)
		trims, trimsErr := s.trims(ctx)
		if err := errors.Join(logErr, indexErr, trimsErr); err != nil {
			return nil, err
		}
		second, last := tenths[1], tenths[len(tenths)-1]
		figures := append([]figure{
			{"last tenth's rate, % of the second's", 100 * last.rate() / second.rate()},
			{peakMemory, float64(last.PeakMemory) / mib},
			{logEach, log / float64(count)},
			{"index per job, bytes", index / float64(count)},
		}, trims.figures()...)
		found, err := timeQuestions("by number", count, func(n int) error { return s.findNumber(ctx, recipientOf(n), 1) })
		if err != nil {
			return nil, fmt.Errorf("after %v: %w", figures, err)
		}
		figures = append(figures, found...)
		joined, err := s.join(ctx, count)
		if err != nil {
			return nil, fmt.Errorf("after %v, with a second replica: %w", figures, err)
		}
		return slices.Concat(figures, joined), nil
	}))
	return err
}

// tenth is about that much of a run.
type tenth struct {
	cost
	count int
}

func (t tenth) rate() float64 { return t.perSecond(t.count) }

// timeTenths follows count deliveries, and prints each tenth as soon as it is over.
func (s *smsq) timeTenths(ctx context.Context, count int) (tenths []tenth, err error) {
	before := progress{at: time.Now()}
	for i := 1; i <= 10; i++ {
		var now progress
		c, err := spend(s, func() (_ time.Time, err error) {
			now, err = s.tally.reach(ctx, &s.tally.ended, count*i/10)
			return now.at, err
		})
		if err != nil {
			return nil, err
		}
		if now.n == before.n {
			return nil, errors.New("too few messages to tell the tenths apart; raise -count")
		}
		c.elapsed = now.at.Sub(before.at)
		t := tenth{c, now.n - before.n}
		fmt.Printf("  tenth %2d: %s a second, %s µs of CPU each, %s MiB; load and SMSC %s µs, %s MiB\n", i,
			number(t.rate()), number(microsEach(t.CPU, t.count)), number(float64(t.Memory)/mib),
			number(microsEach(t.ownCPU, t.count)), number(float64(ownPeakMemory())/mib))
		tenths, before = append(tenths, t), now
	}
	return tenths, nil
}

// join starts a second replica on an empty directory, and times it until it is ready.
// Meanwhile it has a connection to use, and the tally's jobs from next on are published.
func (s stage) join(ctx context.Context, next int) ([]figure, error) {
	s.Set("smsc", "connections", 2)
	if err := s.Reload(); err != nil {
		return nil, err
	}
	second, err := s.rig.NewReplica(rig.Replica{
		Name: "second", Binary: s.Binary, Env: s.Env, NATSURL: s.NATSURL, NATS: s.NATS, Providers: s.Providers,
	})
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := second.Start(); err != nil {
		return nil, err
	}
	var sent float64
	for {
		// Read first, so that it counts only if the replica was not ready even afterwards.
		submits, _ := second.Gauge(ctx, submitsMetric) // absent until it listens and has its provider
		if _, err := rig.Get(ctx, second.HTTPURL+"/readyz"); err == nil {
			break
		}
		sent = max(sent, submits)
		if next+joinJobs > len(s.tally.fates) {
			return nil, fmt.Errorf("it is not ready after %v", time.Since(began).Round(time.Second))
		}
		_, err := rig.Publish(ctx, s.nc, next, next+joinJobs, s.tally.job)
		if err := errors.Join(err, second.Crashed()); err != nil {
			return nil, err
		}
		if next += joinJobs; !wait.Sleep(ctx, joinEvery) {
			return nil, ctx.Err()
		}
	}
	took := time.Since(began)
	_, err = s.tally.await(ctx, &s.tally.ended, next)
	used, usedErr := rig.Measure(second.Process)
	return []figure{
		{"new replica: until ready, s", took.Seconds()},
		{"new replica: sent until then", sent},
		{"new replica: " + peakMemory, float64(used.PeakMemory) / mib},
	}, errors.Join(err, usedErr, second.Terminate())
}
