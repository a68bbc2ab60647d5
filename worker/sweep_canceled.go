package worker

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/cancels"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// cancelKnown is how long after a cancel every replica has heard of it, or has stopped
// moving the tickets of campaigns.
const cancelKnown = 2 * time.Second

// SweepCanceled ends the waiting jobs of canceled campaigns, and frees the room of their
// tickets, however far off their turn or their time is. It runs until ctx ends, on one replica.
//
// Whoever touches such a ticket ends its job, so none comes to lie behind a search, but
// for those that intake adds. A cancel is therefore done once intake has passed it, and a
// search after that has left nothing.
func (w *Worker) SweepCanceled(ctx context.Context) {
	var searched []cancels.Entry
	for ctx.Err() == nil {
		changed, began := w.opts.Cancels.Changed(), time.Now()
		var again <-chan time.Time
		if pending := w.opts.Cancels.Pending(); len(pending) > 0 {
			var err error
			if searched, err = w.carryOut(ctx, pending, searched); err != nil && ctx.Err() == nil && w.opts.Store.Connected() {
				w.opts.Log.Warn("cannot end the jobs of a canceled campaign yet", zap.Error(err))
			}
			// A search reads every ticket, so it gets no more than half of the time.
			wait.Sleep(ctx, time.Since(began))
			again = time.After(time.Second)
		}
		select {
		case <-changed:
		case <-again:
		case <-ctx.Done():
		}
	}
}

// carryOut searches the tickets for the pending cancels, unless all have been searched
// for and wait for intake. It returns those that have been.
func (w *Worker) carryOut(ctx context.Context, pending, searched []cancels.Entry) ([]cancels.Entry, error) {
	births, err := w.opts.Store.Births(ctx)
	if err != nil {
		return searched, err
	}
	takenIn := func(e cancels.Entry) bool { return births.TakenIn.After(e.Value.At) }
	if !slices.ContainsFunc(pending, func(e cancels.Entry) bool { return takenIn(e) || !slices.Contains(searched, e) }) {
		return searched, nil
	}
	if left, err := w.searchCanceled(ctx); left || err != nil {
		return searched, err
	}
	searched = slices.DeleteFunc(pending, func(e cancels.Entry) bool { return births.Now.Sub(e.Value.At) < cancelKnown })
	for _, e := range searched {
		if takenIn(e) {
			err = cmp.Or(err, w.opts.Cancels.Finish(ctx, e))
		}
	}
	return searched, err
}

// searchCanceled goes through the queues and the timers once. It reports whether it
// left a canceled ticket, as it does one whose submit is under way.
func (w *Worker) searchCanceled(ctx context.Context) (bool, error) {
	tickets := w.opts.Store.Tickets
	groups, err := tickets.Groups(ctx)
	if err != nil {
		return false, err
	}
	var left atomic.Bool
	for _, g := range groups {
		browse := func(ctx context.Context, after uint64) ([]store.Queued, error) { return tickets.Browse(ctx, g, after) }
		err = cmp.Or(err, w.eachCanceled(ctx, browse, func(q store.Queued) error {
			staying, err := w.sweepRecord(ctx, g.Provider, q)
			if slices.ContainsFunc(staying, w.isCanceled) {
				left.Store(true)
			}
			return err
		}))
	}
	err = cmp.Or(err, w.eachCanceled(ctx, tickets.BrowseTimers, func(q store.Queued) error {
		t, _ := store.DecodeTicket(q.Tickets[0]) // eachCanceled has read it
		if v, err := w.carryOn(ctx, t, ""); err != nil || !v.done {
			left.Store(true)
			return err
		}
		return tickets.Unset(ctx, q)
	}))
	return left.Load(), err
}

// eachCanceled calls f, many at a time, with each record that has a canceled ticket.
func (w *Worker) eachCanceled(ctx context.Context, browse func(context.Context, uint64) ([]store.Queued, error), f func(store.Queued) error) error {
	var group errgroup.Group
	group.SetLimit(sweptAtOnce)
	for after := uint64(0); ; {
		page, err := browse(ctx, after)
		if err != nil || len(page) == 0 {
			return cmp.Or(err, group.Wait())
		}
		for _, q := range page {
			if after = q.Seq; slices.ContainsFunc(q.Tickets, func(data []byte) bool {
				t, _ := store.DecodeTicket(data)
				return w.isCanceled(t)
			}) {
				group.Go(func() error { return f(q) })
			}
		}
	}
}

// isCanceled goes by the copy of the list as it is. A ticket that cannot be read is nil.
func (w *Worker) isCanceled(t *job.Ticket) bool {
	return t != nil && w.opts.Cancels.Of(t.State.App, t.State.Campaign).Covers(&t.State)
}
