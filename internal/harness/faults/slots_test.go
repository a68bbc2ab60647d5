//go:build faults && linux

package faults

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// duel is two replicas and one slot, with a backlog of long messages. At a window
// of 1, the holder mostly has parts that are claimed and not yet sent.
type duel struct {
	*world
	holder, other *rig.Replica
	// cables lead from each replica to NATS.
	cables map[*rig.Replica]*cable
}

func newDuel(t *testing.T) duel {
	overlap(t)
	d := duel{
		world:  newWorld(t, plan{smpp: []string{"connections: 1", "window: 1"}, latency: 20 * time.Millisecond}),
		cables: map[*rig.Replica]*cable{},
	}
	for range 2 {
		c := newCable(t, d.cluster[0].Addr)
		d.cables[d.addReplica("nats://"+c.Addr().String())] = c
	}
	// The slot may move once, when the second replica joins. Two seconds of submits
	// on one bind are two heartbeats in which it did not.
	for settled := false; !settled; {
		binds := d.smsc.Stats().TotalBinds
		d.publish(33, threeParts)
		d.until("the first jobs", func() bool { return d.acceptedCount() == 3*len(d.trails) })
		settled = d.smsc.Stats().TotalBinds == binds
	}
	_, submits := d.seen()
	d.holder, d.other = d.replicas[0], d.replicas[1]
	if submits[len(submits)-1].replica != d.holder.Name {
		d.holder, d.other = d.other, d.holder
	}
	return d
}

// strike publishes a backlog, and calls harm while the holder waits for the answer
// to a first part. It returns when that was.
func (d duel) strike(harm func() error) (at time.Time) {
	d.t.Helper()
	struck := make(chan error, 1)
	var once sync.Once
	d.mu.Lock()
	d.onSubmit = func(m smscsim.Submit) {
		if m.Part == 1 && m.ServiceType == d.holder.Name {
			once.Do(func() {
				at = time.Now()
				struck <- harm()
			})
		}
	}
	d.mu.Unlock()
	d.publish(100, threeParts)
	d.until("a submit by the holder", func() bool { return len(struck) > 0 })
	d.must(<-struck)
	return at
}

// awaitTakeover returns the time from since to the other replica's first submit.
func (d duel) awaitTakeover(since time.Time) (took time.Duration) {
	d.t.Helper()
	d.until("the other replica to submit", func() bool {
		_, submits := d.seen()
		i := slices.IndexFunc(submits, func(s submit) bool { return s.replica == d.other.Name && s.at.After(since) })
		if i >= 0 {
			took = submits[i].at.Sub(since).Round(time.Millisecond)
		}
		return i >= 0
	})
	return took
}

// finish also fails the test if a replica submitted after the next had bound. It
// may have the slot back later, but that takes a new bind.
func (d duel) finish(took, limit time.Duration) audit {
	d.t.Helper()
	a := d.world.finish()
	_, submits := d.seen()
	for i, s := range submits[1:] {
		if before := submits[i]; s.binds == before.binds && s.replica != before.replica {
			d.t.Errorf("%s and %s both submitted in one slot, at %v", before.replica, s.replica, s.at.UTC().Format(clock))
			break
		}
	}
	d.t.Logf("the slot moved in %v; %v", took, a)
	if took > limit {
		d.t.Errorf("the slot moved in %v, want at most %v", took, limit)
	}
	return a
}

func evictionLimit() time.Duration { return form(time.Minute, 20*time.Second) }

func TestSlotMovesAtOnceOnACleanStop(t *testing.T) {
	d := newDuel(t)
	stopped := make(chan error, 1)
	at := d.strike(func() error {
		go func() { stopped <- d.holder.Terminate() }() // it waits for the SMSC's answer
		return nil
	})
	took := d.awaitTakeover(at)
	d.must(<-stopped)
	// Even the wide limit is less than the wait for an eviction.
	d.spotless(d.finish(took, form(10*time.Second, time.Second)))
}

func TestSlotMovesAfterAKill(t *testing.T) {
	d := newDuel(t)
	at := d.strike(func() error {
		d.holder.Kill()
		return nil
	})
	if a := d.finish(d.awaitTakeover(at), evictionLimit()); a.doubled == 0 {
		t.Error("the submit that was in doubt was not sent again")
	}
}

func TestFrozenReplicaSubmitsNothingOnceReplaced(t *testing.T) {
	d := newDuel(t)
	took := d.awaitTakeover(d.strike(func() error { return d.holder.Freeze(d.ctx) }))
	// It wakes up to a live bind, an answer, and two more parts to send.
	d.must(d.holder.Thaw())
	d.finish(took, evictionLimit())
}

func TestCutOffReplicaUnbindsBeforeItIsReplaced(t *testing.T) {
	d := newDuel(t)
	var repair func()
	at := d.strike(func() error {
		repair = d.cables[d.holder].cut()
		return nil
	})
	defer repair()
	took := d.awaitTakeover(at)
	repair()
	d.must(d.holder.AwaitReady(d.ctx))
	d.finish(took, evictionLimit())
	if binds := d.smsc.Stats().PeakBinds; binds > 1 {
		t.Errorf("%d binds at once, want 1", binds)
	}
}
