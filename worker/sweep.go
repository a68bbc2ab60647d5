package worker

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// departureGrace is how long no replica must have a provider before its jobs are
// rerouted. It covers a replica that starts before its peers do.
const departureGrace = 3 * time.Second

// Sweep tends the tickets that no connection is going to take: those that expired
// in their queue, those behind a provider that is down while another is up, and
// those of a provider that left the configuration. It runs until ctx ends, on one
// replica.
func (w *Worker) Sweep(ctx context.Context) {
	sw := sweeper{Worker: w, rest: map[string]time.Time{}, missing: map[string]time.Time{}}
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

type sweeper struct {
	*Worker
	// rest says when a provider's queue is next worth a search for jobs to fail over.
	rest map[string]time.Time
	// missing says since when a provider with a queue has been nobody's.
	missing map[string]time.Time
}

// round works for about a second, so that the most urgent shelves never wait long.
func (sw *sweeper) round(ctx context.Context) (finished bool, err error) {
	shelves, err := sw.opts.Store.Shelves(ctx)
	if err != nil {
		return false, err
	}
	slices.SortFunc(shelves, func(a, b store.Shelf) int {
		return cmp.Or(b.Level-a.Level, a.Expired.Compare(b.Expired))
	})
	start := time.Now()
	// Tickets that cannot move are read again in each search, so a queue rests in
	// proportion to them.
	stayed := map[string]int{}
	for _, shelf := range shelves {
		if shelf.Expired.After(start) && !sw.stuck(shelf.Provider) {
			continue
		}
		n, finished, err := sw.shelf(ctx, shelf, start.Add(time.Second))
		if err != nil || !finished {
			return false, err
		}
		stayed[shelf.Provider] += n
	}
	for provider, n := range stayed {
		sw.rest[provider] = time.Now().Add(time.Duration(n) * 200 * time.Microsecond)
	}
	return true, nil
}

// stuck reports whether jobs in a provider's queue may have somewhere better to go.
func (sw *sweeper) stuck(provider string) bool {
	table, pool := sw.opts.Table(), sw.opts.Pool
	if table.Accounts[provider] == nil && !pool.View().Wanted(provider) {
		if sw.missing[provider].IsZero() {
			sw.missing[provider] = time.Now()
		}
		return time.Since(sw.missing[provider]) > departureGrace
	}
	delete(sw.missing, provider)
	return !pool.Available(provider) && time.Now().After(sw.rest[provider]) &&
		slices.ContainsFunc(table.Routes, func(r config.Route) bool {
			return slices.Contains(r.Providers, provider) && slices.ContainsFunc(r.Providers, pool.Available)
		})
}

// shelf tends a shelf's tickets, and returns how many stayed. It breaks off after
// the time limit, unless starting over would cost more than it has moved.
func (sw *sweeper) shelf(ctx context.Context, shelf store.Shelf, limit time.Time) (stayed int, finished bool, err error) {
	for after := uint64(0); ; {
		page, err := sw.opts.Store.Browse(ctx, shelf, after)
		if err != nil || len(page) == 0 {
			return stayed, true, err
		}
		after = page[len(page)-1].Seq
		var moved atomic.Int64
		var group errgroup.Group
		group.SetLimit(64)
		for _, q := range page {
			group.Go(func() error {
				t, err := store.DecodeTicket(q.Data)
				if err != nil {
					return nil // the worker that pulls it says so
				}
				if v, err := sw.tend(ctx, t, shelf.Provider); err != nil || !v.done {
					return err
				}
				if err := sw.opts.Store.Unqueue(ctx, q); err != nil {
					return err
				}
				moved.Add(1)
				return nil
			})
		}
		// A ticket that cannot be tended must not keep the others from their turn.
		if err := group.Wait(); err != nil && ctx.Err() == nil {
			sw.opts.Log.Debug("cannot tend a queued job", zap.String("provider", shelf.Provider), zap.Error(err))
		}
		stayed += len(page) - int(moved.Load())
		if int(moved.Load()) > stayed && time.Now().After(limit) {
			return stayed, false, nil
		}
	}
}
