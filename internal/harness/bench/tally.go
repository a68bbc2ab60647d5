//go:build linux

package main

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// patience is how long a run may go without progress.
const patience = 90 * time.Second

// tally follows the messages of a run, numbered from 0, at the provider and back
// at the producer.
type tally struct {
	text func(n int) string
	// The first so many messages are urgent, and if there are any, the others are bulk.
	urgent int
	// unwell says that those beyond the fates go to a provider at which they may end anyhow.
	unwell bool

	mu    sync.Mutex
	fates []fate
	// submittedAt and endedAt have the times of the first messages; see keepTimes.
	submittedAt, endedAt []time.Time
	// waiting counts the jobs that were queued or scheduled. Those with a final status
	// count as urgentEnded or else as ended.
	waiting, ended, urgentEnded progress
	err                         error // the first thing that went wrong
}

// fate is how far a message has got.
type fate uint8

const (
	unsent fate = iota
	submitted
	ended
)

// progress is a count and the time of its latest step.
type progress struct {
	n  int
	at time.Time
}

func (p *progress) step() { p.n, p.at = p.n+1, time.Now() }

func newTally(count int) *tally {
	return &tally{
		fates: make([]fate, count),
		text:  func(n int) string { return "Your code is " + strconv.Itoa(1e7+n) },
	}
}

// keepTimes has the times of the first count messages noted, which a long run has no memory for.
func (t *tally) keepTimes(count int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.submittedAt, t.endedAt = make([]time.Time, count), make([]time.Time, count)
}

func (t *tally) job(n int) message.Job {
	job := message.Job{ID: idOf(n), To: recipientOf(n), Text: t.text(n)}
	if n < t.urgent {
		job.Priority = message.Urgent
	} else if t.urgent > 0 {
		job.Priority = message.Bulk
	}
	return job
}

// hurry has the SMSC send an urgent message's receipt right behind its response.
func (t *tally) hurry(m smscsim.Submit, v *smscsim.Verdict) {
	if t.urgent > 0 && numberOfRecipient(m.To) < t.urgent {
		for i := range v.Receipts {
			v.Receipts[i].Delay = v.Delay
		}
	}
}

// fail notes a fault. The caller holds t.mu.
func (t *tally) fail(format string, args ...any) {
	if t.err == nil {
		t.err = fmt.Errorf(format, args...)
	}
}

func (t *tally) accept(a sim.Accepted) {
	n := numberOfRecipient(a.To)
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case n < 0 || n >= len(t.fates) || a.Text != t.text(n):
		t.fail("the provider got %q for %s, which is not to be sent", a.Text, a.To)
	case t.fates[n] != unsent:
		t.fail("the provider got message %d twice", n)
	default:
		if t.fates[n] = submitted; n < len(t.submittedAt) {
			t.submittedAt[n] = a.At
		}
	}
}

func (t *tally) wait() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waiting.step()
}

func (t *tally) end(id string, delivered bool) {
	n := numberOfID(id)
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.unwell && n >= len(t.fates):
	case n < 0 || n >= len(t.fates):
		t.fail("a final status came for %q, which is not to be sent", id)
	case !delivered:
		t.fail("message %d ended, and was not delivered", n)
	case t.fates[n] == unsent:
		t.fail("message %d is called delivered, but the provider has not seen it", n)
	case t.fates[n] == ended:
		t.fail("message %d has two final statuses", n)
	default:
		p := &t.ended
		if n < t.urgent {
			p = &t.urgentEnded
		}
		p.step()
		if t.fates[n] = ended; n < len(t.endedAt) {
			t.endedAt[n] = p.at
		}
	}
}

// await waits until p, one of t's counts, reaches n, and returns when it did.
func (t *tally) await(ctx context.Context, p *progress, n int) (time.Time, error) {
	now, err := t.reach(ctx, p, n)
	return now.at, err
}

// reach is await with the count, which may have gone beyond n.
func (t *tally) reach(ctx context.Context, p *progress, n int) (progress, error) {
	for seen := -1; ; {
		var now progress
		var fault error
		err := rig.Until(ctx, patience, "progress", func() bool {
			t.mu.Lock()
			defer t.mu.Unlock()
			now, fault = *p, t.err
			return fault != nil || now.n > seen
		})
		switch {
		case err != nil:
			return now, fmt.Errorf("at %d of %d messages: %w", now.n, n, err)
		case fault != nil || now.n >= n:
			return now, fault
		}
		seen = now.n
		time.Sleep(50 * time.Millisecond) // the counts carry their own times
	}
}

// finish waits until each message is delivered, and returns when the last was.
func (t *tally) finish(ctx context.Context) (time.Time, error) {
	return t.await(ctx, &t.ended, len(t.fates))
}

// verdict stops the gateway, and returns the first fault of the run.
func (t *tally) verdict(g gateway) error {
	if err := g.stop(); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.err
}
