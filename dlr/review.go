package dlr

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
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
	start := time.Now()
	var strays []string
	var straysAt time.Time
	wait.Every(ctx, time.Second, func() {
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
			// After a stop or an outage, receipts that came in time may be waiting still.
			if time.Since(start) < catchUp && !m.store.Crowded() && m.behind(ctx, name) {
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

// catchUp bounds the wait for old receipts, which may be waiting for a review to make room.
const catchUp = 2 * time.Minute

// behind reports whether a provider's receipts have been waiting to be matched.
func (m *Matcher) behind(ctx context.Context, provider string) bool {
	oldest, err := m.store.OldestReceipt(ctx, provider)
	return err != nil || !oldest.IsZero() && time.Since(oldest) > 2*repeatGrace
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
	needed := make([]bool, len(parts))
	orphans := 0
	for i, part := range parts {
		if part.Ticket == nil {
			if latest[part.Key].Seq == part.Seq {
				orphans++
			}
		} else if s := states[part.Ticket.State.ID]; !s.Final || s.Birth != part.Ticket.State.Birth {
			group.Go(func() error {
				err := m.reviewOpen(ctx, p, part)
				needed[i] = err != nil
				return err
			})
		}
	}
	err := group.Wait()
	if err != nil && !errors.Is(err, store.ErrFull) {
		return err
	}
	m.orphans(p, orphans)
	// With no room to store the open parts again, the others go one by one.
	for i := 0; err != nil && i < len(parts); i++ {
		if !needed[i] && m.store.DropPart(ctx, parts[i]) != nil {
			break
		}
	}
	return err
}

// reviewOpen times a part's job out, or stores the part again for a later review.
func (m *Matcher) reviewOpen(ctx context.Context, p *config.Provider, part store.Part) error {
	t := *part.Ticket
	// A job that cannot be ended now must not keep the parts behind it from their review.
	if err := m.timeOut(ctx, p, &t); err != nil && !errors.Is(err, errEnded) {
		m.log.Debug("cannot time a job out", zap.String("id", t.State.ID), zap.Error(err))
	}
	if t.State.Final {
		return nil
	}
	if _, err := m.store.StartPart(part).Wait(ctx); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil // a later version of the part is stored
}

func (m *Matcher) timeOut(ctx context.Context, p *config.Provider, t *store.Ticket) error {
	// The slack keeps a small difference between clocks from costing a whole round.
	limit := p.ReceiptTimeout - min(reviewAge(p)/20, time.Second)
	overdue := func(s store.State) bool {
		if s.Status == message.Submitted {
			return !s.Final && time.Since(s.At) > limit
		}
		// Its ticket would have ended it long ago, so a power cut has taken that.
		return !s.Final && time.Since(later(t.Deadline, s.At)) > limit+time.Hour
	}
	if err := m.store.Refresh(ctx, t); err != nil || !overdue(t.State) {
		return err
	}
	if err := errors.Join(m.join(ctx, p, t), m.fetchJob(ctx, p, t)); err != nil {
		return err
	}
	_, err := m.store.Change(ctx, t, func(s store.State) (store.State, bool) {
		return s.End(message.Unknown, &message.Error{
			Reason: message.ReasonNoReceipt, Message: "no receipt within " + p.ReceiptTimeout.String(),
		}), overdue(s)
	})
	return err
}
