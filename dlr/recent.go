package dlr

import (
	"cmp"
	"context"
	"strings"
	"sync"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/providers"
)

const (
	// recentSize is the size of each of the two generations.
	recentSize = 10_000
	// responseGrace lets a response that was read before its receipt get here
	// first, though another goroutine carries it.
	responseGrace = 5 * time.Millisecond
)

// recent has the parts that this replica stored last, which saves their receipts
// the stream and a read. It keeps only a part that found its place empty, and drops
// it when any replica stores another submit there.
type recent struct {
	mu         sync.Mutex
	young, old map[store.Place]*entry
}

// entry is a place in recent. Its fields are guarded by recent.mu.
type entry struct {
	// announced is set from the provider's response. recorded is closed once the
	// part is stored, or could not be.
	announced bool
	recorded  chan struct{}
	// taken says that a receipt has come for it.
	taken bool
	// shared says that another submit has got the id.
	shared bool

	part *store.Part
	// connection is the one to NATS that would have brought word of that.
	connection context.Context
}

// get returns a place's entry, if any. The caller holds r.mu, as for add and remove.
func (r *recent) get(at store.Place) *entry { return cmp.Or(r.young[at], r.old[at]) }

func (r *recent) add(at store.Place) *entry {
	if r.young == nil || len(r.young) >= recentSize {
		r.old, r.young = r.young, make(map[store.Place]*entry)
	}
	e := &entry{recorded: make(chan struct{})}
	r.young[at] = e
	return e
}

func (r *recent) remove(at store.Place) {
	delete(r.young, at)
	delete(r.old, at)
}

// Announce says that a provider has accepted a one-submit job, so that a quick
// receipt waits until its part is stored. Call recorded after Track, or instead of it.
func (m *Matcher) Announce(p *config.Provider, result *providers.Result) (recorded func()) {
	at := store.Place{Provider: p.Name, Key: submitKey(p, cmp.Or(result.Alias, result.ID))}
	if !p.Receipts || at.Key == "" {
		return func() {}
	}
	r := &m.recent
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.get(at)
	if e == nil {
		e = r.add(at)
	} else if e.announced {
		e.shared = true
		e = r.add(at)
		e.shared = true
	}
	e.announced = true
	return func() { close(e.recorded) }
}

// offer keeps a part that was stored in an empty place, if it was announced.
func (r *recent) offer(connection context.Context, part store.Part) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.get(part.Place); e != nil && e.announced {
		part.Ticket = new(*part.Ticket)
		e.part, e.connection = &part, connection
	}
}

// tellShared has every replica drop what it keeps of a place.
func (m *Matcher) tellShared(at store.Place) {
	m.recent.markShared(at)
	m.opts.SharedID.Tell([]byte(at.Provider + " " + at.Key))
}

func (m *Matcher) hearShared(word []byte) {
	provider, key, _ := strings.Cut(string(word), " ")
	m.recent.markShared(store.Place{Provider: provider, Key: key})
}

func (r *recent) markShared(at store.Place) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.get(at); e != nil {
		e.shared = true
	}
}

// await waits until what this replica has submitted under a key is recorded. It
// returns the part to the first receipt that asks, if that is still the only one there.
func (r *recent) await(ctx context.Context, at store.Place, first bool) (*store.Part, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.get(at)
	if e == nil {
		e = r.add(at)
	}
	first = first || !e.taken
	e.taken = true
	if !e.announced {
		grace := time.NewTimer(responseGrace)
		r.unlocked(func() {
			select {
			case <-e.recorded:
			case <-grace.C:
			}
		})
	}
	if e.announced {
		r.unlocked(func() {
			select {
			case <-e.recorded:
			case <-ctx.Done():
			}
		})
	}
	if !first || e.shared || e.part == nil || e.connection.Err() != nil {
		return nil, first
	}
	return e.part, first
}

func (r *recent) unlocked(f func()) {
	r.mu.Unlock()
	defer r.mu.Lock()
	f()
}

// endRecent ends a job whose part is at hand, and reports whether it did. A receipt
// that is anything but plain takes the stream.
func (m *Matcher) endRecent(ctx context.Context, a account, h store.Heard) bool {
	at := a.place(receiptKey(a.Provider, h.Receipt.ProviderID))
	part, first := m.recent.await(ctx, at, false)
	if part != nil && part.Sent.Claimed+responseGrace.Milliseconds() < h.Arrival.At && addressed(h, part.Latest()) != phone.Same {
		// Nothing shows that it is not for a newer submit, whose response is on its way here.
		wait.Sleep(ctx, responseGrace)
		part, _ = m.recent.await(ctx, at, true)
	}
	if first {
		m.recent.release(at)
	}
	if part == nil || len(a.names) > 1 {
		return false
	}
	s, v := match(h, []store.Submit{part.Latest()}, false)
	return v == owned && !beforeBreak(h, s) && m.end(ctx, a, part.Ticket, h) == nil
}

// release drops a place's entry, unless it is that of a submit which has come since.
func (r *recent) release(at store.Place) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.get(at); e != nil && e.taken {
		r.remove(at)
	}
}
