package worker

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// departureGrace is how long no replica must have a provider before its jobs are
// rerouted. It covers a replica that starts before its peers do.
const departureGrace = 3 * time.Second

// sweptAtOnce is how many records have their writes under way together.
const sweptAtOnce = 64

// Sweep sees to the tickets that no connection is going to take in time: those that
// expired in their queue, those behind a provider that is down while another is up,
// those left at a backup, and those of a provider that was renamed or has left the
// configuration. It runs until ctx ends, on one replica.
func (w *Worker) Sweep(ctx context.Context) {
	sw := sweeper{Worker: w, rest: map[lane]time.Time{}, missing: map[string]time.Time{}, clean: map[lane]time.Time{}, out: map[string]time.Time{}}
	wait.Every(ctx, time.Second, func() {
		var err error
		for finished := false; !finished && err == nil; {
			finished, err = sw.round(ctx)
		}
		if err != nil && ctx.Err() == nil && w.opts.Store.Connected() {
			w.opts.Log.Warn("cannot sweep the queues", zap.Error(err))
		}
	})
}

// lane is the queue of one provider and priority.
type lane struct {
	provider string
	level    int
}

type sweeper struct {
	*Worker
	// rest says when a lane is next worth a search for jobs to move.
	rest map[lane]time.Time
	// missing says since when a provider with a queue has been nobody's.
	missing map[string]time.Time
	// out says when a provider was last seen unavailable, and clean when a search last
	// showed that a lane has no jobs for which its provider is only the backup.
	out   map[string]time.Time
	clean map[lane]time.Time
}

// tally is what a search of a lane left in it.
type tally struct {
	stayed, atBackup int
	// partial says that some of the lane was not searched.
	partial bool
}

// round works for about a second, so that the most urgent groups never wait long.
func (sw *sweeper) round(ctx context.Context) (finished bool, err error) {
	groups, err := sw.opts.Chooser.Count(ctx)
	if err != nil {
		return false, err
	}
	slices.SortFunc(groups, func(a, b store.Group) int { return cmp.Or(b.Level-a.Level, a.Expired.Compare(b.Expired)) })
	start, now := time.Now(), sw.opts.Store.Now()
	for name := range sw.opts.Chooser.Table().Accounts {
		if !sw.opts.Pool.Available(name) {
			sw.out[name] = start
		}
	}
	tallies := map[lane]*tally{}
	for _, g := range groups {
		ln := lane{g.Provider, g.Level}
		if tallies[ln] == nil {
			tallies[ln] = &tally{}
		}
		worthwhile := func() bool { return !g.Expired.After(now) || sw.worthSearching(ln) }
		if finished, err := sw.search(ctx, g, worthwhile, start.Add(time.Second), tallies[ln]); err != nil || !finished {
			return false, err
		}
	}
	for ln, t := range tallies {
		// Tickets that cannot move are read again in each search, so a lane rests in
		// proportion to them.
		if t.stayed > 0 {
			sw.rest[ln] = time.Now().Add(time.Duration(t.stayed) * 200 * time.Microsecond)
		}
		if !t.partial && t.atBackup == 0 {
			sw.clean[ln] = start
		}
	}
	return true, nil
}

// worthSearching reports whether jobs in a lane may have somewhere better to go.
func (sw *sweeper) worthSearching(ln lane) bool {
	table, pool := sw.opts.Chooser.Table(), sw.opts.Pool
	if table.Accounts[ln.provider] == nil && !pool.View().Wanted(ln.provider) {
		if sw.missing[ln.provider].IsZero() {
			sw.missing[ln.provider] = time.Now()
		}
		return time.Since(sw.missing[ln.provider]) > departureGrace
	}
	delete(sw.missing, ln.provider)
	switch {
	case time.Now().Before(sw.rest[ln]):
		return false
	case !pool.Available(ln.provider):
		return sw.opts.Chooser.HasBackup(ln.provider, ln.level)
	}
	// Jobs may have come here from a provider that is back. Other replicas may have
	// thought it out for a little longer.
	return slices.ContainsFunc(sw.opts.Chooser.BacksUp(ln.provider), func(name string) bool {
		return pool.Available(name) && !sw.clean[ln].After(sw.out[name].Add(job.Soon))
	})
}

// search sees to a group's tickets for as long as that is worthwhile. It breaks off
// after the time limit, unless starting over would cost more than it has moved.
func (sw *sweeper) search(ctx context.Context, g store.Group, worthwhile func() bool, limit time.Time, t *tally) (finished bool, err error) {
	for after := uint64(0); worthwhile(); {
		page, err := sw.opts.Store.Tickets.Browse(ctx, g, after)
		if err != nil || len(page) == 0 {
			return true, err
		}
		after = page[len(page)-1].Seq
		moved, left := sw.page(ctx, g.Provider, page)
		t.stayed, t.atBackup = t.stayed+left.stayed, t.atBackup+left.atBackup
		if moved > t.stayed && time.Now().After(limit) {
			return false, nil
		}
	}
	t.partial = true
	return true, nil
}

// page sees to some records of a provider's queue. It counts the tickets that have left
// it, those that stay, and those of them for which the provider is only the backup.
func (sw *sweeper) page(ctx context.Context, provider string, page []store.Queued) (moved int, left tally) {
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(sweptAtOnce)
	for _, q := range page {
		group.Go(func() error {
			staying, err := sw.sweepRecord(ctx, provider, q)
			mu.Lock()
			defer mu.Unlock()
			moved, left.stayed = moved+len(q.Tickets)-len(staying), left.stayed+len(staying)
			for _, t := range staying {
				if t != nil && t.State.AtBackup {
					left.atBackup++
				}
			}
			return err
		})
	}
	// A ticket that cannot be seen to must not keep the others from their turn.
	if err := group.Wait(); err != nil && ctx.Err() == nil {
		sw.opts.Log.Debug("cannot see to a queued job", zap.String("provider", provider), zap.Error(err))
	}
	return moved, left
}

// sweepRecord sees to the tickets of one record, and returns those that stay. One that cannot
// be read is nil; the worker that pulls it says so.
func (w *Worker) sweepRecord(ctx context.Context, provider string, q store.Queued) (staying []*job.Ticket, err error) {
	var all []*job.Ticket
	for _, data := range q.Tickets {
		t, unreadable := store.DecodeTicket(data)
		if all = append(all, t); unreadable != nil {
			staying = append(staying, nil)
			continue
		}
		v, failure := w.carryOn(ctx, t, provider)
		if err = cmp.Or(err, failure); failure != nil || !v.done {
			staying = append(staying, t)
		}
	}
	if err != nil || len(staying) == len(all) || slices.Contains(staying, nil) {
		return all, err
	}
	// The rest of a bundle goes singly, or each search would move the others again.
	for _, t := range staying {
		if _, err := w.opts.Store.Tickets.StartForward(t, provider).Wait(ctx); err != nil {
			return all, err
		}
	}
	if err := w.opts.Store.Tickets.Unqueue(ctx, q); err != nil {
		return all, err
	}
	return staying, nil
}
