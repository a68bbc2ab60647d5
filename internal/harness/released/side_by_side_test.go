//go:build released && linux

package released

import (
	"errors"
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestSideBySideThenARollingUpgrade(t *testing.T) {
	const (
		rate = 100
		// round is about five seconds' worth of jobs.
		round     = 350
		partsSent = `smsq_parts_total{provider="acme"}`
	)
	w := newWorld(t)
	w.startNATS()
	var sent ledger
	// With one bind each, every receipt arrives at the release that did not submit.
	smsc := sent.startSMSC(t, smscsim.Options{ReceiptsElsewhere: true, Latency: 20 * time.Millisecond})
	providers := map[string][]string{"acme": rig.SMPP(smsc, "connections: 2", fmt.Sprint("rate: ", rate))}

	published := 0
	publishRound := func() {
		_, err := rig.Publish(t.Context(), w.nc, published, published+round, mixedJob)
		must(t, err)
		published += round
	}
	awaitOneBindEach := func() {
		w.until("each replica to have a bind", func() bool {
			slots := w.provider("acme").Slots
			return len(slots) == 2 && slots[0].Up && slots[1].Up && slots[0].Holder != slots[1].Holder
		})
	}
	awaitDelivered := func(first int) {
		for n := first; n < published; n++ {
			if e := w.await(mixedJob(n).ID, message.Delivered); e.PossibleDuplicate {
				t.Errorf("job %d was in doubt: %s", n, asJSON(e.History))
			}
		}
	}

	first := w.addReplica(rig.Replica{Name: "first", Binary: w.bin.released, Providers: providers})
	limits := w.limits()
	second := w.addReplica(rig.Replica{Name: "second", Binary: w.bin.today, Providers: providers})
	awaitOneBindEach()
	publishRound()
	awaitDelivered(0)
	// A tenth of the jobs is more than a replica sends that has no real share.
	w.awaitMetric(first, partsSent, round/10)
	w.awaitMetric(second, partsSent, round/10)

	soFar := len(sent.all())
	publishRound()
	w.until("the second round to be under way", func() bool { return len(sent.all()) > soFar+rate/2 })
	if now := w.limits(); w.format() != "1" || !maps.Equal(now, limits) {
		t.Errorf("beside the release the store has format %s and the limits %v, want 1 and %v", w.format(), now, limits)
	}
	must(t, first.Terminate())
	first.Binary = w.bin.today
	w.start(first)
	awaitOneBindEach()
	publishRound()
	awaitDelivered(round)
	w.awaitMetric(first, partsSent, round/10)

	w.until("the migration", func() bool { return w.format() == "2" })
	must(t, errors.Join(first.Terminate(), second.Terminate()))
	w.checkReleaseRefuses(first)

	for n := range published {
		sent.checkSentOnce(t, mixedJob(n))
	}
	if binds := smsc.Stats().PeakBinds; binds > 2 {
		t.Errorf("%d binds at once, want at most 2", binds)
	}
	// A stall bunches submits on their way. A replica that took the whole rate for
	// its share would make it 450.
	peak, most := busiest(sent.all(), 3*time.Second), 3*rate+70
	t.Logf("at most %d parts in 3 s, at a rate of %d", peak, rate)
	if peak > most {
		t.Errorf("3 s hold %d parts, want at most %d", peak, most)
	}
}

func mixedJob(n int) message.Job {
	if n%5 == 0 {
		return rig.Job(n, threeParts)
	}
	return rig.Job(n, onePart)
}

// busiest returns the most parts that any span of this length holds.
func busiest(parts []part, span time.Duration) (peak int) {
	first := 0
	for last, p := range parts {
		for p.at.Sub(parts[first].at) >= span {
			first++
		}
		peak = max(peak, last-first+1)
	}
	return peak
}
