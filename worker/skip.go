package worker

import (
	"context"
	"errors"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/providers"
)

// skip sees to a ticket that is not to be sent now, without holding up the rest of
// its batch.
func (l *line) skip(ctx context.Context, lk *link, it *item) {
	l.skipping <- struct{}{}
	l.running.Go(func() {
		switch err := l.lookUp(lk.ctx, it.ticket); {
		case errors.Is(err, store.ErrForgotten):
			it.msg.Ack()
		case err != nil:
			it.msg.Settle(err)
		default:
			l.release(ctx, it.msg, it.ticket, l.name)
		}
		l.lanes.forget(it)
		<-l.skipping
	})
}

// lookUp asks the provider whether a job's unanswered submit arrived, if that is due.
func (l *line) lookUp(ctx context.Context, t *job.Ticket) error {
	finder, ok := l.account.Sender.(providers.Finder)
	if !ok || t.Step(l.opts.Store.Now()) != job.AwaitLookup || !l.owns(t) {
		return nil
	}
	ref, _ := t.State.Identity()
	result, found, err := finder.Find(ctx, ref)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	lookup := job.Lookup{Of: t.State.At, Result: result, Found: found, Failed: err != nil}
	_, err = l.opts.Store.Events.Change(ctx, t, func(now time.Time) (job.State, bool) { return t.LookedUp(lookup, l.terms(t, l.account), now) })
	return err
}
