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
	"github.com/smsq-io/smsq/message"
)

// patience is how long a run may go without progress.
const patience = 90 * time.Second

// tally follows the messages of a run, numbered from 0, at the provider and back
// at the producer.
type tally struct {
	text func(n int) string

	mu       sync.Mutex
	messages []fate
	// waiting counts the jobs that were queued or scheduled, and ended those with a final status.
	waiting, ended progress
	err            error // the first thing that went wrong
}

type fate struct {
	submitted int64 // Unix nanoseconds, at the provider
	ended     bool
}

// progress is a count and the time of its latest step.
type progress struct {
	n  int
	at time.Time
}

func (p *progress) step() { p.n, p.at = p.n+1, time.Now() }

func newTally(count int) *tally {
	return &tally{
		messages: make([]fate, count),
		text:     func(n int) string { return "Your code is " + strconv.Itoa(1e7+n) },
	}
}

func (t *tally) job(n int) message.Job { return rig.Job(n, t.text(n)) }

// fail notes a fault. The caller holds t.mu.
func (t *tally) fail(format string, args ...any) {
	if t.err == nil {
		t.err = fmt.Errorf(format, args...)
	}
}

func (t *tally) accept(a sim.Accepted) {
	n := rig.JobOf(a.To)
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case n < 0 || n >= len(t.messages) || a.Text != t.text(n):
		t.fail("the provider got %q for %s, which is not to be sent", a.Text, a.To)
	case t.messages[n].submitted != 0:
		t.fail("the provider got message %d twice", n)
	default:
		t.messages[n].submitted = a.At.UnixNano()
	}
}

func (t *tally) wait() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waiting.step()
}

func (t *tally) end(id string, delivered bool) {
	n, err := strconv.Atoi(id)
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case err != nil || n < 0 || n >= len(t.messages):
		t.fail("a final status came for %q, which is not to be sent", id)
	case !delivered:
		t.fail("message %d ended, and was not delivered", n)
	case t.messages[n].submitted == 0:
		t.fail("message %d is called delivered, but the provider has not seen it", n)
	case t.messages[n].ended:
		t.fail("message %d has two final statuses", n)
	default:
		t.messages[n].ended = true
		t.ended.step()
	}
}

// await waits until p, one of t's counts, reaches n, and returns when it did.
func (t *tally) await(ctx context.Context, p *progress, n int) (time.Time, error) {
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
			return now.at, fmt.Errorf("at %d of %d messages: %w", now.n, n, err)
		case fault != nil || now.n >= n:
			return now.at, fault
		}
		seen = now.n
		time.Sleep(50 * time.Millisecond) // the counts carry their own times
	}
}

// finish waits until each message is delivered, and returns when the last was.
func (t *tally) finish(ctx context.Context) (time.Time, error) {
	return t.await(ctx, &t.ended, len(t.messages))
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
