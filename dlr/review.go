package dlr

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/store"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// reviewAge is how old a part is when it is looked at: at most an hour, and a
// whole fraction of the timeout, so that the last review falls on it.
func reviewAge(p *config.Provider) time.Duration {
	return p.ReceiptTimeout / ((p.ReceiptTimeout + time.Hour - 1) / time.Hour)
}

// Review goes over stored parts as they come of age, until ctx ends. It drops
// those of finished jobs and the orphan receipts, ends the jobs that are past
// receipt_timeout, and stores the rest again. One replica runs it.
func (m *Matcher) Review(ctx context.Context, configured func() []string) {
	type appointment struct {
		age time.Duration
		at  time.Time
	}
	next := map[string]appointment{}
	var strays []string
	var straysAt time.Time
	wait.Every(ctx, 250*time.Millisecond, func() {
		// The parts of a provider that left the configuration come to the front in time.
		if time.Since(straysAt) > 10*time.Second {
			strays, straysAt = nil, time.Now()
			if first, _ := m.store.Parts(ctx, "*", 0, 1); len(first) == 1 && m.provider(first[0].Provider) == nil {
				strays = []string{first[0].Provider}
			}
		}
		for _, name := range slices.Concat(configured(), strays) {
			p := m.settings(name)
			age := reviewAge(p)
			if a := next[name]; a.age == age && time.Now().Before(a.at) {
				continue
			}
			due, err := m.reviewProvider(ctx, p, age)
			if err != nil && ctx.Err() == nil && m.store.Connected() {
				m.log.Warn("cannot review parts", zap.String("provider", name), zap.Error(err))
			}
			// Under steady traffic a part is always due; let a page gather.
			next[name] = appointment{age, later(due, time.Now().Add(min(age/20, 30*time.Second)))}
		}
	})
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// reviewProvider reviews the parts that are of age, and returns when the next is.
func (m *Matcher) reviewProvider(ctx context.Context, p *config.Provider, age time.Duration) (time.Time, error) {
	now := time.Now()
	horizon := now.Add(-age)
	// After a stop, receipts that came in time may still be waiting to be matched.
	oldest, err := m.store.OldestReceipt(ctx, p.Name)
	if err != nil {
		return now, err
	}
	if !oldest.IsZero() {
		horizon = oldest.Add(-age)
	}
	for after, limit := uint64(0), 1; ; limit = store.PageSize {
		page, err := m.store.Parts(ctx, p.Name, after, limit)
		if err != nil {
			return now, err
		}
		if len(page) == 0 {
			return now.Add(age), nil
		}
		n := slices.IndexFunc(page, func(part store.Part) bool { return part.Stored.After(horizon) })
		if n < 0 {
			n = len(page)
		}
		if n > 0 {
			after = page[n-1].Seq
			if err := m.reviewParts(ctx, p, page[:n]); err != nil {
				return now, err
			}
			if err := m.store.DropParts(ctx, p.Name, after); err != nil {
				return now, err
			}
		}
		if n < len(page) {
			return page[n].Stored.Add(age), nil
		}
	}
}

func (m *Matcher) reviewParts(ctx context.Context, p *config.Provider, parts []store.Part) error {
	var ids, lone []string
	for _, part := range parts {
		if part.Ticket == nil {
			lone = append(lone, part.Key)
		} else {
			ids = append(ids, part.Ticket.State.ID)
		}
	}
	states, statesErr := m.store.Glance(ctx, ids)
	latest, latestErr := m.store.GlanceParts(ctx, p.Name, lone)
	if err := errors.Join(statesErr, latestErr); err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(64)
	orphans := 0
	for _, part := range parts {
		if part.Ticket == nil {
			if latest[part.Key].Seq == part.Seq {
				orphans++
			}
		} else if s := states[part.Ticket.State.ID]; !s.Final || s.Birth != part.Ticket.State.Birth {
			group.Go(func() error { return m.reviewOpen(ctx, p, part) })
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	m.orphans(p, orphans)
	return nil
}

// reviewOpen times a part's job out, or stores the part again for a later review.
func (m *Matcher) reviewOpen(ctx context.Context, p *config.Provider, part store.Part) error {
	t := part.Ticket
	if err := m.store.Refresh(ctx, t); err != nil {
		return err
	}
	// The slack keeps a small difference between clocks from costing a whole round.
	slack := min(reviewAge(p)/20, time.Second)
	overdue := func(s store.State) bool {
		return !s.Final && s.Status == message.Submitted && time.Since(s.At) > p.ReceiptTimeout-slack
	}
	if overdue(t.State) {
		if err := m.join(ctx, p, t); err != nil {
			return err
		}
	}
	_, err := m.store.Change(ctx, t, func(s store.State) (store.State, bool) {
		return s.End(message.Unknown, &message.Error{
			Reason: message.ReasonNoReceipt, Message: "no receipt within " + p.ReceiptTimeout.String(),
		}), overdue(s)
	})
	if err != nil || t.State.Final {
		return err
	}
	if _, err := m.store.StartPart(part).Wait(ctx); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil // a later version of the part is stored
}
