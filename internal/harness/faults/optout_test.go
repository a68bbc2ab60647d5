//go:build faults && linux

package faults

import (
	"testing"
	"time"
)

// The freeze is too short for NATS to drop the connection, so nothing but the list's
// own age tells the replica that it is behind.
func TestOptOutsWhileAReplicaIsFrozen(t *testing.T) {
	overlap(t)
	const before, after = 50, 160
	w := newWorld(t, plan{smpp: []string{"window: 64"}})
	r := w.addReplica(w.cluster.URL())
	w.publish(before, onePart)
	w.until("the first jobs", func() bool { return w.acceptedCount() == before })
	bucket, err := w.js.KeyValue(w.ctx, "SMS_OPTOUT")
	w.must(err)

	w.must(r.Freeze(w.ctx))
	frozen := time.Now()
	for n := before; n < before+after; n++ {
		_, err := bucket.PutString(w.ctx, onePart(n).To[1:], "{}")
		w.must(err)
	}
	w.publish(after, onePart)
	w.until("the freeze to have lasted", func() bool { return time.Since(frozen) > 1500*time.Millisecond })
	w.must(r.Thaw())
	w.awaitEnd()
	if sent := w.acceptedCount() - before; sent > 0 || w.ended != before+after {
		t.Errorf("%d of %d numbers that had opted out got an SMS, and %d jobs are open", sent, after, before+after-w.ended)
	}
}
