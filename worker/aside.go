package worker

import (
	"context"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/providers"
)

// setAside sees to a ticket that is not to be sent now, without holding up the
// rest of its batch.
func (l *line) setAside(ctx context.Context, lk *link, it *item) {
	l.aside <- struct{}{}
	l.running.Go(func() {
		if err := l.lookUp(lk.ctx, it.ticket); err != nil {
			it.msg.Settle(err)
		} else {
			l.release(ctx, it.msg, it.ticket, l.name)
		}
		l.lanes.forget(it)
		<-l.aside
	})
}

// lookUp asks the provider whether a job's unanswered submit arrived, if that is due.
func (l *line) lookUp(ctx context.Context, t *store.Ticket) error {
	asked := t.State
	finder, ok := l.account.Sender.(providers.Finder)
	if !ok || asked.Final || !asked.Unsettled || asked.Due().After(time.Now()) {
		return nil
	}
	ref, _ := identity(asked)
	result, found, lookupErr := finder.Find(ctx, ref)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	_, err := l.opts.Store.Change(ctx, t, func(s store.State) (store.State, bool) {
		if s.Final || !s.Unsettled || !s.At.Equal(asked.At) {
			return s, false
		}
		return l.policy(t).lookedUp(s, result, found, lookupErr), true
	})
	return err
}
