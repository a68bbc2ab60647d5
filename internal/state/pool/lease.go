package pool

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

// tenant is a slot as it is stored. It is free if its holder is no member.
type tenant struct {
	Holder string `json:"holder,omitempty"`
}

// SlotKey names a resource's slot n, counted from 0.
func SlotKey(resource string, n int) string { return resource + "." + strconv.Itoa(n) }

func parseSlotKey(key string) (resource string, n int) {
	dot := strings.LastIndexByte(key, '.')
	n, _ = strconv.Atoi(key[dot+1:])
	return key[:max(dot, 0)], n
}

// contest is this replica's wish for a resource's slots.
type contest struct {
	slots int
	terms Terms
	use   func(*Lease)
	using sync.WaitGroup
}

// Lease is the right to one slot.
type Lease struct {
	// Slot counts from 0.
	Slot int
	// Yield ends when the holder should finish what it has begun, and return.
	Yield context.Context
	// Lost ends when the holder must stop at once. Yield has ended by then.
	Lost context.Context

	pool        *Pool
	resource    string
	rev         uint64
	yield, lose context.CancelFunc

	// Guarded by pool.mu.
	link Link
	// trying is since when the holder has tried to connect. It is zero while the link
	// is up, and for a lease that has no link.
	trying   time.Time
	returned bool // the holder is done, and the slot is to be given back
}

// Valid reports whether the slot is certainly still this replica's. Ask right
// before each submit: a process that was frozen learns here first.
func (l *Lease) Valid() bool { return l.pool.inTenure() && l.Lost.Err() == nil }

func (p *Pool) inTenure() bool {
	until := *p.until.Load()
	now := time.Now()
	// The wall clock counts too, as the monotonic one stands still while a machine sleeps.
	return now.Before(until) && now.Unix() <= until.Unix()
}

// Report tells the pool the state of the slot's connection, starting with the zero
// Link before the first try.
func (l *Lease) Report(link Link) {
	l.pool.mu.Lock()
	if link.Up {
		link.Since, l.trying = l.pool.store.Now(), time.Time{}
	} else if l.trying.IsZero() {
		l.trying = time.Now()
	}
	l.link = link
	l.pool.mu.Unlock()
	l.pool.stirred.Ring()
}

// Compete takes this replica's share of a resource's slots, and calls use for
// each in a goroutine of its own. When ctx ends it has them all yield, and
// returns once they have. A provider's connections are the resource of its name;
// other resources have a dot in theirs.
func (p *Pool) Compete(ctx context.Context, resource string, slots int, terms Terms, use func(*Lease)) {
	c := &contest{slots: slots, terms: terms, use: use}
	p.mu.Lock()
	p.contests[resource] = c
	p.mu.Unlock()
	p.stirred.Ring()

	<-ctx.Done()

	p.mu.Lock()
	delete(p.contests, resource)
	delete(p.failed, resource) // new settings deserve a new try
	for _, l := range p.leases {
		if l.resource == resource {
			l.yield()
		}
	}
	p.mu.Unlock()
	p.stirred.Ring()
	c.using.Wait()
}

// loseAll stops every holder, unless the tenure has been renewed meanwhile.
func (p *Pool) loseAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.inTenure() || len(p.leases) == 0 {
		return
	}
	p.log.Warn("this replica's leases have lapsed; closing its connections to providers")
	for _, l := range p.leases {
		l.lose()
	}
}

// balance moves this replica toward its share of each resource.
func (p *Pool) balance(ctx context.Context, view *View) error {
	if err := p.giveBack(ctx); err != nil {
		return err
	}
	p.mu.Lock()
	contests := maps.Clone(p.contests)
	p.mu.Unlock()
	for resource, c := range contests {
		if view.Replicas[p.ID()].Wants[resource] != c.slots {
			continue // the others hear of it first, in the next round
		}
		slots := view.Limits(resource).Slots
		missing := p.trim(resource, slots, view.share(resource, p.ID()))
		for n := range c.slots {
			key := SlotKey(resource, n)
			p.mu.Lock()
			_, have := p.leases[key]
			p.mu.Unlock()
			// A slot that is in this replica's name but not in its hands comes from a
			// write whose answer was lost. Taking it again lets it be used or given back.
			stored := view.slots[key]
			if have || (missing <= 0 || n >= slots) && stored.Value.Holder != p.ID() {
				continue
			}
			rev, err := p.take(ctx, view, key, stored)
			if errors.Is(err, store.ErrConflict) {
				continue
			}
			if err != nil {
				return err
			}
			p.start(resource, n, rev, c)
			missing--
		}
	}
	return nil
}

// trim has the leases yield that are beyond the resource's slots or this replica's
// share of them, and returns how many are missing to that share.
func (p *Pool) trim(resource string, slots, share int) (missing int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var kept []*Lease
	for _, l := range p.leases {
		switch {
		case l.resource != resource || l.Yield.Err() != nil:
		case l.Slot >= slots:
			l.yield()
		default:
			kept = append(kept, l)
		}
	}
	slices.SortFunc(kept, func(a, b *Lease) int { return a.Slot - b.Slot })
	for _, l := range kept[min(share, len(kept)):] {
		l.yield()
	}
	return share - len(kept)
}

// take leases a slot, or returns ErrConflict if it is another's.
func (p *Pool) take(ctx context.Context, view *View, key string, stored store.Entry[tenant]) (uint64, error) {
	if holder := stored.Value.Holder; holder != "" && holder != p.ID() {
		if _, member := view.Replicas[holder]; member {
			return 0, store.ErrConflict
		}
		alive, err := p.Alive(ctx, holder) // the view may be behind
		if err != nil {
			return 0, err
		}
		if alive {
			return 0, store.ErrConflict
		}
	}
	return p.slots.Update(ctx, key, stored.Rev, tenant{p.ID()})
}

func (p *Pool) start(resource string, n int, rev uint64, c *contest) {
	l := &Lease{Slot: n, pool: p, resource: resource, rev: rev}
	l.Lost, l.lose = context.WithCancel(context.Background())
	l.Yield, l.yield = context.WithCancel(l.Lost)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.leases[SlotKey(resource, n)] = l
	p.stirred.Ring()
	if p.contests[resource] != c || !p.inTenure() {
		l.lose()
		l.returned = true
		return
	}
	c.using.Go(func() {
		c.use(l)
		l.lose()
		p.mu.Lock()
		l.returned, l.link = true, Link{}
		p.mu.Unlock()
		p.stirred.Ring()
	})
}

// giveBack frees the slots whose holders are done.
func (p *Pool) giveBack(ctx context.Context) error {
	p.mu.Lock()
	done := maps.Clone(p.leases)
	maps.DeleteFunc(done, func(_ string, l *Lease) bool { return !l.returned })
	p.mu.Unlock()
	for key, l := range done {
		// After an eviction the slot may be another's, and then this conflicts.
		if _, err := p.slots.Update(ctx, key, l.rev, tenant{}); err != nil && !errors.Is(err, store.ErrConflict) {
			return err
		}
		p.mu.Lock()
		delete(p.leases, key)
		p.mu.Unlock()
		p.news.Tell(nil)
	}
	return nil
}
