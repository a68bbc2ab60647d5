//go:build faults && linux

package faults

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

const statusStream = "SMS_STATUS"

// workStreams hold what smsq has yet to act on.
var workStreams = []string{"SMS_JOBS", "SMS_QUEUE", "SMS_TIMERS", "SMS_RECEIPTS"}

// awaitEnd waits until every job has ended or none does any more, which the audit
// will tell. It then waits for left-over tickets, since a wrong second send would
// come from one of those.
func (w *world) awaitEnd() {
	w.t.Helper()
	for progressed := time.Now(); w.ended < len(w.trails); wait.Sleep(w.ctx, time.Second) {
		before := w.ended
		if w.mustCatchUp(); w.ended > before {
			progressed = time.Now()
		} else if time.Since(progressed) > *patience {
			return
		}
	}
	for _, name := range workStreams {
		err := rig.Until(w.ctx, *patience, name+" to empty", func() bool {
			stream, err := w.js.Stream(w.ctx, name)
			return err == nil && stream.CachedInfo().State.Msgs == 0
		})
		if err != nil {
			w.t.Errorf("%v: %s", err, w.leftIn(name))
		}
	}
}

// leftIn describes what a stream still holds, and how far its consumers have got.
func (w *world) leftIn(name string) string {
	state := w.streamState(name)
	text := fmt.Sprintf("%d messages from %d to %d", state.Msgs, state.FirstSeq, state.LastSeq)
	if stream, err := w.js.Stream(w.ctx, name); err == nil {
		for c := range stream.ListConsumers(w.ctx).Info() {
			text += fmt.Sprintf("; %s has got to %d, with %d unacknowledged and %d to come", c.Name, c.Delivered.Stream, c.NumAckPending, c.NumPending)
		}
	}
	return text
}

// awaitBacklog waits until all jobs are in their queues, and the first have left.
func (w *world) awaitBacklog() {
	w.t.Helper()
	w.until("the jobs to be queued and under way", func() bool {
		jobs, err := w.js.Stream(w.ctx, "SMS_JOBS")
		return err == nil && jobs.CachedInfo().State.Msgs == 0 && w.acceptedCount() >= 50
	})
}

func (w *world) mustCatchUp() {
	w.t.Helper()
	var last error
	for progressed := time.Now(); time.Since(progressed) < *patience; wait.Sleep(w.ctx, 200*time.Millisecond) {
		before := w.read
		if last = w.catchUp(); last == nil {
			return
		}
		if w.read > before {
			progressed = time.Now()
		}
	}
	w.t.Fatalf("cannot read the events after sequence %d: %v", w.read, last)
}

// catchUp reads the events that are stored by now, as a subscriber's consumer would.
func (w *world) catchUp() error {
	ctx, cancel := context.WithTimeout(w.ctx, 10*time.Second)
	defer cancel()
	name, note := statusStream, w.noteEvent
	if w.trimmed {
		name, note = logStream, w.noteBatch
	}
	stream, err := w.js.Stream(ctx, name)
	if err != nil || stream.CachedInfo().State.LastSeq <= w.read {
		return err
	}
	last := stream.CachedInfo().State.LastSeq
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: w.read + 1,
		InactiveThreshold: 5 * time.Second, MaxResetAttempts: 1,
	})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages()
	if err != nil {
		return err
	}
	defer messages.Stop()
	for w.read < last {
		msg, err := messages.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		meta, err := msg.Metadata()
		if err != nil {
			return err
		}
		if meta.Sequence.Stream > w.read {
			w.read = meta.Sequence.Stream
			note(msg.Data())
		}
	}
	return nil
}

func (w *world) noteEvent(data []byte) {
	var e message.Event
	w.must(json.Unmarshal(data, &e))
	n, err := strconv.Atoi(e.ID)
	if err != nil || n < 0 || n >= len(w.trails) {
		w.t.Fatalf("an event for a job that nobody published: %s", data)
	}
	t := &w.trails[n]
	if _, ended := t.final(); e.Final && !ended {
		w.ended++
	}
	t.events = append(t.events, e)
}

func (w *world) streamState(name string) (state jetstream.StreamState) {
	w.t.Helper()
	w.until("the state of "+name, func() bool {
		stream, err := w.js.Stream(w.ctx, name)
		if err == nil {
			state = stream.CachedInfo().State
		}
		return err == nil
	})
	return state
}

// leaderOf returns the node that leads a stream.
func (w *world) leaderOf(name string) *rig.Node {
	w.t.Helper()
	i := -1
	w.until("a leader of "+name, func() bool {
		if stream, err := w.js.Stream(w.ctx, name); err == nil {
			i = slices.IndexFunc(w.cluster, func(n *rig.Node) bool { return n.Name == stream.CachedInfo().Cluster.Leader })
		}
		return i >= 0
	})
	return w.cluster[i]
}
