//go:build faults && linux

package faults

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/wait"
)

func TestReplicaThatIsRefusedYieldsItsSlots(t *testing.T) { joinUnreachable(t, refusingAddr(t)) }

func TestReplicaThatGetsNoAnswerYieldsItsSlots(t *testing.T) { joinUnreachable(t, silentAddr(t)) }

// joinUnreachable adds a replica that looks for every provider at addr. So each bind
// that an SMSC sees is a slot with a replica that can connect.
func joinUnreachable(t *testing.T, addr string) {
	overlap(t)
	const rate = "rate: 10" // so that jobs wait while the slots move
	w := newWorld(t, plan{smpp: []string{rate, "connections: 4"}})
	slots := 4
	for i := range form(5, 9) {
		w.addSMSC(fmt.Sprint("smsc", i+2), smscsim.Options{}, rate, "connections: 1")
		slots++
	}
	providers := slices.Sorted(maps.Keys(w.smscs))
	w.addReplicas(1)
	w.until("every bind", func() bool { return w.binds() == slots })
	w.publish(form(100, 300)*len(providers), spread(providers, onePart))

	stray := w.newReplica(w.cluster.URL())
	for _, provider := range providers {
		stray.Set(provider, "addr", addr)
	}
	w.start(stray)

	// A slot is back only if it stays, and one may leave some heartbeats after the join.
	limit, steady := form(35*time.Second, 20*time.Second), form(10*time.Second, 40*time.Second)
	joined, fewest := time.Now(), slots
	var back time.Duration
	for time.Since(joined) < back+steady && wait.Sleep(w.ctx, 20*time.Millisecond) {
		binds := w.binds()
		if binds < slots {
			back, fewest = time.Since(joined).Round(time.Millisecond), min(fewest, binds)
		}
		if back > limit {
			t.Fatalf("%d of %d slots have no bind %v after the join, want all back within %v", slots-binds, slots, back, limit)
		}
	}
	a := w.finish()
	t.Logf("up to %d of %d slots had no bind, and all were back after %v; %v", slots-fewest, slots, back, a)
	w.spotless(a)
}
