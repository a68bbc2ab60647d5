package dlr

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	// recentSize is the size of each of the two generations.
	recentSize = 10_000
	// responseGrace lets a response that was read before its receipt get here
	// first, though another goroutine carries it.
	responseGrace = 5 * time.Millisecond
)

// recent remembers the jobs that this replica submitted last, so that their
// receipts need no read. It is only a short cut: a miss takes the stream.
type recent struct {
	mu         sync.Mutex
	young, old map[recentKey]*Expectation
}

type recentKey struct{ provider, key string }

// Expectation stands for a job from the provider's response until that is stored.
type Expectation struct {
	announced bool          // false while only a receipt waits here; guarded by recent.mu
	stored    chan struct{} // closed once ticket is set
	ticket    *store.Ticket
}

// Expect announces that a one-submit job was accepted, so that a quick receipt
// waits for Fulfil instead of taking the long way. It may return nil.
func (m *Matcher) Expect(p *config.Provider, result *providers.Result) *Expectation {
	key := submitKey(p, cmp.Or(result.Alias, result.ID))
	if !p.Receipts || key == "" {
		return nil
	}
	r := &m.recent
	r.mu.Lock()
	defer r.mu.Unlock()
	k := recentKey{p.Name, key}
	e := r.young[k]
	if e == nil || e.announced {
		e = r.add(k)
	}
	e.announced = true
	return e
}

// Fulfil ends the wait, with the job as it stands after the attempt was recorded.
func (e *Expectation) Fulfil(t store.Ticket) {
	if e == nil {
		return
	}
	if t.State.Status == message.Submitted {
		e.ticket = &t
	}
	close(e.stored)
}

func (r *recent) add(k recentKey) *Expectation {
	if r.young == nil || len(r.young) >= recentSize {
		r.old, r.young = r.young, map[recentKey]*Expectation{}
	}
	e := &Expectation{stored: make(chan struct{})}
	r.young[k] = e
	return e
}

// find returns and forgets the submitted job that has this key, or returns nil.
func (r *recent) find(ctx context.Context, provider, key string) *store.Ticket {
	k := recentKey{provider, key}
	r.mu.Lock()
	e := cmp.Or(r.young[k], r.old[k])
	if e == nil {
		e = r.add(k)
	}
	announced := e.announced
	r.mu.Unlock()

	if !announced {
		timer := time.NewTimer(responseGrace)
		select {
		case <-e.stored:
		case <-timer.C:
		}
		timer.Stop()
	}

	r.mu.Lock()
	announced = e.announced
	first := r.young[k] == e || r.old[k] == e
	if first {
		delete(r.young, k)
		delete(r.old, k)
	}
	r.mu.Unlock()
	if !announced || !first {
		return nil
	}
	select {
	case <-e.stored:
		return e.ticket
	case <-ctx.Done():
		return nil
	}
}
