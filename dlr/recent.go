package dlr

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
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

var errNotRecent = errors.New("this replica has no such submit at hand")

// recent is where the one-submit jobs that this replica sent last meet their
// receipts, without a read. Whichever comes second ends the job. It is only a short
// cut: a receipt that misses takes the stream.
type recent struct {
	mu         sync.Mutex
	young, old map[recentKey]*Expectation
}

type recentKey struct{ provider, key string }

// Expectation is a place in recent. Its fields are guarded by recent.mu.
type Expectation struct {
	key recentKey
	// announced is set from the provider's response, and ticket once that is stored.
	announced bool
	ticket    *store.Ticket
	// receipt is one that waits for the ticket, and settled tells it how it went.
	receipt *message.Receipt
	settled chan error
}

func (r *recent) add(k recentKey) *Expectation {
	if r.young == nil || len(r.young) >= recentSize {
		r.old, r.young = r.young, map[recentKey]*Expectation{}
	}
	e := &Expectation{key: k}
	r.young[k] = e
	return e
}

func (r *recent) remove(e *Expectation) {
	for _, generation := range []map[recentKey]*Expectation{r.young, r.old} {
		if generation[e.key] == e {
			delete(generation, e.key)
		}
	}
}

// Expect announces that a one-submit job was accepted, so that a quick receipt
// waits for Fulfil instead of taking the long way. It may return nil.
func (m *Matcher) Expect(p *config.Provider, result *providers.Result) *Expectation {
	k := recentKey{p.Name, submitKey(p, cmp.Or(result.Alias, result.ID))}
	if !p.Receipts || k.key == "" {
		return nil
	}
	r := &m.recent
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.young[k]
	if e == nil || e.announced {
		e = r.add(k)
	}
	e.announced = true
	return e
}

// Fulfil follows Expect once the attempt is recorded, or could not be. If the
// receipt is here already it ends the job, which then needs no stored part.
func (m *Matcher) Fulfil(ctx context.Context, p *config.Provider, e *Expectation, t *store.Ticket) {
	if e == nil {
		return
	}
	submitted := t.State.Status == message.Submitted && !t.State.Final
	m.recent.mu.Lock()
	waiting := e.receipt
	if submitted && waiting == nil {
		e.ticket = new(*t)
	} else {
		m.recent.remove(e)
	}
	m.recent.mu.Unlock()
	switch {
	case waiting == nil:
	case submitted:
		e.settled <- m.end(ctx, p, t, *waiting)
	default:
		e.settled <- errNotRecent
	}
}

// endRecent ends a job that this replica has just submitted, or returns an error.
func (m *Matcher) endRecent(ctx context.Context, p *config.Provider, receipt message.Receipt) error {
	r, k := &m.recent, recentKey{p.Name, receiptKey(p, receipt.ProviderID)}
	r.mu.Lock()
	e := cmp.Or(r.young[k], r.old[k])
	switch {
	case e == nil:
		e = r.add(k)
	case e.receipt != nil: // a repeat, which must not overtake the first
		r.mu.Unlock()
		return errNotRecent
	case e.ticket != nil:
		r.remove(e)
		r.mu.Unlock()
		return m.end(ctx, p, e.ticket, receipt)
	}
	e.receipt, e.settled = &receipt, make(chan error, 1)
	if !e.announced {
		defer time.AfterFunc(responseGrace, func() { r.giveUp(e) }).Stop()
	}
	r.mu.Unlock()
	return <-e.settled // Fulfil follows Expect within the time limits of a write
}

// giveUp sends a waiting receipt on its way, unless its submit has been announced.
func (r *recent) giveUp(e *Expectation) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !e.announced {
		r.remove(e)
		e.settled <- errNotRecent
	}
}
