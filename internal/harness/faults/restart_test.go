//go:build faults && linux

package faults

import (
	"fmt"
	"testing"
	"time"
)

func TestRollingRestart(t *testing.T) {
	overlap(t)
	w := newWorld(t, plan{smpp: []string{"connections: 2", "window: 32"}, latency: 50 * time.Millisecond, vendors: true})
	w.addReplicas(3)
	restarts, each := form(6, 12), form(400, 2_500)
	for i := range restarts {
		stored := w.surge(each, each/4, mixed)
		r := w.replicas[i%len(w.replicas)]
		w.must(r.Terminate())
		w.start(r)
		stored()
	}
	a := w.finish()
	t.Logf("%d restarts by SIGTERM: %v", restarts, a)
	w.spotless(a)
	if binds := w.smsc.Stats().PeakBinds; binds > 2 {
		t.Errorf("%d binds at once, want at most 2", binds)
	}
}

// The provider answers and reports while NATS is away, and the replica is then
// killed. Only its outbox knows, since the SMSC repeats nothing that was acknowledged.
func TestOutboxSurvivesARestart(t *testing.T) {
	overlap(t)
	const jobs = 20
	w := newWorld(t, plan{smpp: []string{fmt.Sprint("window: ", jobs)}, latency: 6 * time.Second, inDoubt: "report"})
	r := w.addReplica(w.cluster.URL())
	w.publish(jobs, onePart)
	w.until("the submits", func() bool { return w.acceptedCount() == jobs })
	nats := w.cluster[0]
	nats.Kill()
	w.until("each answer and each receipt to be in the outbox", func() bool {
		return w.smsc.Stats().Unacknowledged == 0 && w.outboxSize(r) == 2*jobs
	})
	r.Kill()

	w.must(r.Start()) // before NATS is back
	w.must(nats.Start())
	w.must(r.AwaitReady(w.ctx))
	a := w.finish()
	t.Logf("%d entries in the outbox at the kill: %v", 2*jobs, a)
	w.spotless(a)
}
