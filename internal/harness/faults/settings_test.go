//go:build faults && linux

package faults

import (
	"testing"
	"time"
)

// rollout is a provider under a steady backlog, while its settings change on one
// replica after another.
type rollout struct {
	*world
	// checked counts the parts of the stages so far.
	checked int
}

// run makes a change under the load of so many more jobs, and returns when they have
// nearly gone. It leaves a backlog, so that the next stage follows without a gap.
func (r *rollout) run(jobs int, change func()) (moments []time.Time) {
	r.t.Helper()
	const backlog = 100
	r.publish(jobs, onePart)
	change()
	r.until("the stage's jobs", func() bool { return r.acceptedCount() >= len(r.trails)-backlog })
	moments = r.moments()[r.checked:]
	r.checked += len(moments)
	return moments
}

// stage fails the test unless the rate holds during and after a change, and sending goes on.
func (r *rollout) stage(name string, rate int, change func()) {
	r.t.Helper()
	// A second may begin in the stage before.
	from := max(r.checked-rate, 0)
	moments := r.run(rate*form(5, 20), change)
	_, mean := rates(moments)
	peak, _ := rates(r.moments()[from:r.checked])
	r.t.Logf("%s: %d parts, at most %d in a second, mean %.1f", name, len(moments), peak, mean)
	// A stall bunches submits on their way, but hardly lifts the mean.
	if most := rate * form(140, 105) / 100; peak > most {
		r.t.Errorf("%s: a second holds %d parts, want at most %d", name, peak, most)
	}
	if least, most := float64(rate)*form(0.4, 0.8), float64(rate)*form(1.1, 1.02); mean < least || mean > most {
		r.t.Errorf("%s: the mean is %.1f a second, want %.0f to %.0f", name, mean, least, most)
	}
}

func TestRateHoldsWhileConnectionsDiffer(t *testing.T) {
	r := rollout{world: newWorld(t, plan{smpp: []string{"rate: 100", "connections: 1"}})}
	first, second := r.addReplica(r.cluster.URL()), r.newReplica(r.cluster.URL())
	r.stage("4 joins 1", 100, func() {
		second.Set("smsc", "connections", 4)
		r.start(second)
	})
	r.stage("the other reloads to 4", 100, func() {
		first.Set("smsc", "connections", 4)
		r.must(first.Reload())
	})
	r.until("four binds, once both replicas want them", func() bool { return r.binds() == 4 })
	r.stage("one restarts with 1", 100, func() {
		r.must(second.Terminate())
		second.Set("smsc", "connections", 1)
		r.start(second)
	})
	r.spotless(r.finish())
	if binds := r.smsc.Stats().PeakBinds; binds > 4 {
		t.Errorf("%d binds at once, want at most 4", binds)
	}
}

func TestLowestRateHoldsWhileRatesDiffer(t *testing.T) {
	r := rollout{world: newWorld(t, plan{smpp: []string{"rate: 100", "connections: 2"}})}
	first, second := r.addReplica(r.cluster.URL()), r.newReplica(r.cluster.URL())
	r.stage("250 joins 100", 100, func() {
		second.Set("smsc", "rate", 250)
		r.start(second)
	})
	r.stage("the other reloads to 250", 250, func() {
		first.Set("smsc", "rate", 250)
		r.must(first.Reload())
	})
	if peak, _ := rates(r.moments()); peak <= 150 {
		t.Errorf("at most %d parts in a second, though no replica has rate 100 any more", peak)
	}
	// The other replica must first hear of a lower rate, and gets three seconds at the old one.
	r.run(3*250, func() {
		second.Set("smsc", "rate", 100)
		r.must(second.Reload())
	})
	r.stage("after one has reloaded to 100", 100, func() {})
	r.spotless(r.finish())
}
