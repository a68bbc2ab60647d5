package dlr

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// catchUp bounds a review's wait for receipts that are stored and not yet applied,
// which may be waiting for a review to make room.
const catchUp = 2 * time.Minute

// reviewAge is how old a part is when it is looked at: at most an hour, and a
// whole fraction of the timeout, so that the last review falls on it.
func reviewAge(a account) time.Duration {
	return a.ReceiptTimeout / ((a.ReceiptTimeout + time.Hour - 1) / time.Hour)
}

// review is the care of the parts under one name.
type review struct {
	*Matcher
	name    string
	started time.Time
	// age is the one by which next was worked out.
	age  time.Duration
	next time.Time
	// behind is since when stored receipts have held the review up.
	behind time.Time
}

// Review goes over stored parts as they come of age, until ctx ends. It drops
// those of finished jobs and the orphan receipts, ends the jobs that are past
// receipt_timeout, and stores the rest again. Every replica runs it, for the
// providers that it leads. configured returns their names, the former ones too.
func (m *Matcher) Review(ctx context.Context, configured func() []string) {
	reviews := map[string]*review{}
	var strays []string
	var straysAt time.Time
	wait.Every(ctx, time.Second, func() {
		// The parts of a provider that left the configuration come to the front in time.
		if time.Since(straysAt) > 10*time.Second {
			strays, straysAt = nil, time.Now()
			if first, _ := m.store.Parts.Page(ctx, "*", 0, 1); len(first) == 1 && m.opts.Provider(first[0].Provider) == nil {
				strays = []string{first[0].Provider}
			}
		}
		led := map[string]*review{}
		for _, name := range slices.Concat(configured(), strays) {
			a, err := m.account(name)
			if err != nil || m.opts.Pool.Steady() == 0 || !m.opts.Pool.Leads(name) {
				continue
			}
			if led[name] = reviews[name]; led[name] == nil {
				led[name] = &review{Matcher: m, name: name, started: m.store.Now()}
			}
			led[name].run(ctx, a)
		}
		reviews = led
	})
}

// run reviews the parts that are of age, if any may be.
func (r *review) run(ctx context.Context, a account) {
	age, now := reviewAge(a), r.store.Now()
	if r.age == age && now.Before(r.next) || r.heldUp(ctx, a, now) {
		return
	}
	due, err := r.pages(ctx, a, now.Add(-age))
	if err != nil && ctx.Err() == nil && r.store.Connected() {
		r.opts.Log.Warn("cannot review parts", zap.String("provider", r.name), zap.Error(err))
	}
	// Under steady traffic a part is always due; let a page gather.
	r.age, r.next = age, slices.MaxFunc([]time.Time{due.Add(age), r.store.Now().Add(min(age/20, 30*time.Second))}, time.Time.Compare)
}

// heldUp reports whether receipts that came in time may be waiting still, as after a
// stop or an outage.
func (r *review) heldUp(ctx context.Context, a account, now time.Time) bool {
	behind := slices.ContainsFunc(a.names, func(name string) bool {
		oldest, err := r.store.Receipts.Oldest(ctx, name)
		return err != nil || !oldest.IsZero() && now.Sub(oldest) > 2*recordGrace
	})
	if !behind {
		r.behind = time.Time{}
	} else if r.behind.IsZero() {
		r.behind = now
	}
	return behind && now.Sub(r.behind) < catchUp && !r.store.Crowded()
}

// pages reviews the parts that were stored by a time. It returns when the next was
// stored, or the present time if there is none.
func (r *review) pages(ctx context.Context, a account, horizon time.Time) (time.Time, error) {
	start := r.store.Now()
	for after, limit := uint64(0), 1; ; limit = store.PageSize {
		page, err := r.store.Parts.Page(ctx, r.name, after, limit)
		if err != nil {
			return horizon, err
		}
		if len(page) == 0 {
			return start, nil
		}
		n := slices.IndexFunc(page, func(part store.Part) bool { return part.Stored.After(horizon) })
		if n < 0 {
			n = len(page)
		}
		if n > 0 {
			after = page[n-1].Seq
			if err := r.page(ctx, a, page[:n]); err != nil {
				return horizon, err
			}
			if err := r.store.Parts.DropThrough(ctx, r.name, after); err != nil {
				return horizon, err
			}
		}
		if n < len(page) {
			return page[n].Stored, nil
		}
	}
}

// page stores again those of some parts that are still needed.
func (r *review) page(ctx context.Context, a account, parts []store.Part) error {
	var ids []string
	var withReceipts []store.Place
	for _, part := range parts {
		if part.Ticket != nil {
			ids = append(ids, part.Ticket.State.ID)
		}
		if len(part.Unmatched) > 0 {
			withReceipts = append(withReceipts, part.Place)
		}
	}
	states, statesErr := r.store.Events.Glance(ctx, ids)
	latest, latestErr := r.store.Parts.Glance(ctx, withReceipts)
	if err := errors.Join(statesErr, latestErr); err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(64)
	needed := make([]bool, len(parts))
	orphans, c := 0, r.contact(a, r.started)
	for i, part := range parts {
		for _, u := range part.Unmatched {
			if !u.Repeat && latest[part.Place].Seq == part.Seq {
				orphans++
			}
		}
		if part.Ticket == nil {
			continue
		}
		if s := states[part.Ticket.State.ID]; !s.Final || s.Birth != part.Ticket.State.Birth || len(part.Earlier) > 0 {
			group.Go(func() error {
				err := r.renew(ctx, a, part, c)
				needed[i] = err != nil
				return err
			})
		}
	}
	err := group.Wait()
	if err != nil && !errors.Is(err, store.ErrFull) {
		return err
	}
	r.orphans(a, orphans)
	// With no room to store the open parts again, the others go one by one.
	for i := 0; err != nil && i < len(parts); i++ {
		if !needed[i] && r.store.Parts.Drop(ctx, parts[i]) != nil {
			break
		}
	}
	return err
}

// renew times a part's job out, and stores the part again if any of its submits is
// still open.
func (r *review) renew(ctx context.Context, a account, part store.Part, c contact) error {
	t := *part.Ticket
	// A job that cannot be ended now must not keep the parts behind it from their review.
	err := r.timeOut(ctx, a, &t, c)
	done := t.State.Final || errors.Is(err, errEnded)
	if err != nil && !done {
		r.opts.Log.Debug("cannot time a job out", zap.String("id", t.State.ID), zap.Error(err))
	}
	if err := r.learnSettled(ctx, a, part.Earlier); err != nil {
		return err
	}
	if done && !slices.ContainsFunc(part.Earlier, func(s store.Submit) bool { return !s.Settled }) {
		return nil
	}
	part.Unmatched = nil
	for range store.Tries(ctx) {
		if _, err := r.store.Parts.Start(part).Wait(ctx); !errors.Is(err, store.ErrConflict) {
			return err
		}
		// A cluster reports a conflict before it is certain to keep the other write.
		if there, err := r.store.Parts.Read(ctx, part.Place); err != nil || there.Seq != part.Seq {
			return err
		}
	}
	return store.ErrConflict
}
