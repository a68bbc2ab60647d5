package kannel

import (
	"context"
	"hash/maphash"
	"sync"
	"time"
)

// An order remembers at least so many jobs that await their outcome, and so many that have had it.
const mostAwaiting, mostEnded = 500_000, 50_000

// order is what keeps each job's reports in order, on the one replica that makes an app's
// calls. What it has forgotten, or never knew, costs a repeated call or a read.
type order struct {
	seed maphash.Seed

	mu              sync.Mutex
	busy            map[uint64]chan struct{}
	awaiting, ended recent
}

func newOrder(awaiting, ended int) *order {
	return &order{seed: maphash.MakeSeed(), busy: map[uint64]chan struct{}{}, awaiting: recent{size: awaiting}, ended: recent{size: ended}}
}

// turn is the right to call about one job.
type turn struct {
	*order
	job uint64
}

// lock waits until no other call about a job is open.
func (o *order) lock(ctx context.Context, subject string) (turn, error) {
	t := turn{o, maphash.String(o.seed, subject)}
	for {
		o.mu.Lock()
		free := o.busy[t.job]
		if free == nil {
			o.busy[t.job] = make(chan struct{})
			o.mu.Unlock()
			return t, nil
		}
		o.mu.Unlock()
		select {
		case <-free:
		case <-ctx.Done():
			return turn{}, ctx.Err()
		}
	}
}

func (t turn) unlock() {
	t.mu.Lock()
	defer t.mu.Unlock()
	close(t.busy[t.job])
	delete(t.busy, t.job)
}

// pastSubmitted reports whether the call for submitted is known to be over.
func (t turn) pastSubmitted() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.awaiting.has(t.job) || t.ended.has(t.job)
}

// await notes that the app has taken the call for submitted.
func (t turn) await() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.awaiting.add(t.job, time.Time{})
}

// end notes that the outcome, which was stored at a time, is about to be called.
func (t turn) end(stored time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.awaiting.remove(t.job)
	t.ended.add(t.job, stored)
}

// mayBeForgotten reports whether an outcome that followed a time could have been forgotten.
func (t turn) mayBeForgotten(stored time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return !stored.After(t.ended.forgotten)
}

// recent is a set that forgets its older half when the newer one is full.
type recent struct {
	size         int
	newer, older map[uint64]struct{}
	// These are the latest times that were added: so far, before newer began, and before older did.
	latest, beforeNewer, forgotten time.Time
}

func (r *recent) has(key uint64) bool {
	_, newer := r.newer[key]
	_, older := r.older[key]
	return newer || older
}

func (r *recent) add(key uint64, at time.Time) {
	if r.newer == nil || len(r.newer) >= r.size {
		r.newer, r.older = map[uint64]struct{}{}, r.newer
		r.beforeNewer, r.forgotten = r.latest, r.beforeNewer
	}
	if r.newer[key] = struct{}{}; at.After(r.latest) {
		r.latest = at
	}
}

func (r *recent) remove(key uint64) {
	delete(r.newer, key)
	delete(r.older, key)
}
