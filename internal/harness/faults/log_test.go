//go:build faults && linux

package faults

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/state/history"
	"github.com/smsq-io/smsq/message"
)

// Where events leave the status stream faster than a reader can be sure to get them, the
// audit takes them from the log. A subscriber is the witness that the log is true.

const logStream = "SMS_HISTORY"

// witness compares the log with what a plain subscriber hears. That misses events while
// its server is away, but hears none that was not stored.
type witness struct {
	// logged has the log's events by their sequences in the status stream, up to last.
	logged map[uint64][]byte
	last   uint64

	mu    sync.Mutex
	heard map[uint64][]byte
	// ids has that of each event that was heard.
	ids []string
}

func (w *world) newWitness() *witness {
	x := &witness{logged: map[uint64][]byte{}, heard: map[uint64][]byte{}}
	sub, err := w.nc.Subscribe("sms.status.>", func(m *nats.Msg) {
		seq, _ := strconv.ParseUint(m.Header.Get(jetstream.SequenceHeader), 10, 64)
		x.mu.Lock()
		defer x.mu.Unlock()
		x.heard[seq], x.ids = m.Data, append(x.ids, m.Subject[len("sms.status."):])
	})
	w.must(err)
	w.must(sub.SetPendingLimits(-1, -1))
	return x
}

// heardIDs only grows, so the slice stays valid.
func (x *witness) heardIDs() []string {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.ids
}

func (w *world) noteBatch(data []byte) {
	events, err := history.Unfold(data)
	w.must(err)
	x := w.witness
	for _, e := range events {
		if e.Seq <= x.last {
			w.t.Fatalf("the log has event %d after event %d: %s", e.Seq, x.last, e.JSON())
		}
		x.last, x.logged[e.Seq] = e.Seq, e.JSON()
		w.noteEvent(x.logged[e.Seq])
	}
}

// checkLog fails the test unless each event that was heard is in the log as it was, or
// repeats the last event of a job that was open. It returns the number of repeats.
func (w *world) checkLog() (repeats int) {
	w.t.Helper()
	x := w.witness
	x.mu.Lock()
	defer x.mu.Unlock()
	both := maps.Clone(x.logged)
	maps.Copy(both, x.heard)
	latest := map[string][]byte{}
	for _, seq := range slices.Sorted(maps.Keys(both)) {
		var e message.Event
		w.must(json.Unmarshal(both[seq], &e))
		switch logged := x.logged[seq]; {
		case bytes.Equal(logged, both[seq]):
			latest[e.ID] = logged
		case logged == nil && !e.Final && bytes.Equal(latest[e.ID], both[seq]):
			repeats++
		default:
			w.t.Fatalf("a subscriber got event %d as %s, and the log has %s", seq, both[seq], cmp.Or(string(logged), "none"))
		}
	}
	return repeats
}
