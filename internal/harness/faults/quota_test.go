//go:build faults && linux

package faults

import (
	"fmt"
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
)

// Each kill comes while jobs are being counted and taken in, and all before the limit is
// reached. A job that is counted twice, or not at all, shows in how many get through.
func TestALimitThroughKills(t *testing.T) {
	overlap(t)
	rounds, each := form(4, 12), 500
	most := rounds*each + 100
	w := newWorld(t, plan{nodes: 3, smpp: []string{"connections: 3", "window: 32"}})
	w.more = fmt.Sprintf("limits: [{per: number, max: 1, in: 1h}, {per: country, max: %d, in: 1h}]", most)
	w.addReplicas(3)
	for i := range rounds {
		counted := w.streamState("SMS_FRAGMENTS").LastSeq
		stored := w.produce(each, onePart)
		w.until("jobs to be counted", func() bool { return w.streamState("SMS_FRAGMENTS").LastSeq > counted })
		if i == 1 {
			w.takeDown(time.Second, w.leaderOf("SMS_FRAGMENTS"))
		} else {
			for _, r := range w.replicas {
				r.Kill()
			}
			for _, r := range w.replicas {
				w.start(r)
			}
		}
		stored()
	}
	w.publish(each, onePart)
	a := w.finish()

	within := 0
	for _, trail := range w.trails {
		if e, _ := trail.final(); e.Status != message.Rejected {
			within++
		} else if len(trail.submits) > 0 || e.Error.Reason != message.ReasonLimitExceeded {
			t.Errorf("job %s was rejected with %v, and has %d submits", e.ID, e.Error, len(trail.submits))
		}
	}
	t.Logf("%d jobs within a limit of %d: %v", within, most, a)
	if within != most {
		t.Errorf("%d jobs got through a limit of %d", within, most)
	}
}
