//go:build linux

package main

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/wait"
)

// chunk is how many jobs a producer publishes before it looks at how things stand.
const chunk = 2_000

// feed publishes count of the jobs that are not urgent, with at most inFlight of them
// not yet delivered. When it is refused it waits, and repeats the jobs.
func (s *smsq) feed(ctx context.Context, count, inFlight int) error {
	t := s.tally
	for done := 0; done < count; {
		next := min(done+min(chunk, inFlight), count)
		if _, err := t.await(ctx, &t.ended, next-inFlight); err != nil {
			return err
		}
		if _, err := rig.Publish(ctx, s.nc, t.urgent+done, t.urgent+next, t.job); err != nil {
			return err
		}
		done = next
	}
	return nil
}

// trickle publishes the tally's jobs at a steady rate for as long as more agrees, and
// returns when each left. It waits for no acknowledgement, so a stall in smsq counts
// against every job that was due during it. A refusal is a fault of the run.
func (s *smsq) trickle(ctx context.Context, subject string, rate int, more func(n int) bool) ([]time.Time, error) {
	t := s.tally
	js, err := jetstream.New(s.nc, jetstream.WithPublishAsyncMaxPending(len(t.fates)+1),
		jetstream.WithPublishAsyncErrHandler(func(_ jetstream.JetStream, _ *nats.Msg, err error) {
			t.mu.Lock()
			defer t.mu.Unlock()
			t.fail("%s did not take a job: %w", subject, err)
		}))
	if err != nil {
		return nil, err
	}
	var published []time.Time
	for n, start := 0, time.Now(); more(n); n++ {
		data, err := json.Marshal(t.job(n))
		if err != nil {
			return nil, err
		}
		if !wait.Sleep(ctx, time.Until(start.Add(time.Duration(n)*time.Second/time.Duration(rate)))) {
			return nil, ctx.Err()
		}
		published = append(published, time.Now())
		if _, err := js.PublishAsync(subject, data); err != nil {
			return nil, err
		}
	}
	return published, nil
}

// waits has the milliseconds that each job of a trickle took.
type waits []float64

func waitsOf(published, arrived []time.Time) waits {
	w := make(waits, len(published))
	for n, at := range published {
		w[n] = arrived[n].Sub(at).Seconds() * 1000
	}
	return w
}

func (w waits) quantile(q float64) float64 {
	return slices.Sorted(slices.Values(w))[int(math.Ceil(q*float64(len(w))))-1]
}
