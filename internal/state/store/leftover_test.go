package store

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func TestLeftoversGoAndWaitingWorkStays(t *testing.T) {
	r, ctx := newRig(t, time.Hour), t.Context()
	// This stream keeps what is acknowledged, as a damaged work queue does.
	feed := &Feed{stream: r.parts, name: "reader"}
	for range 3 {
		_, err := r.writer.start(&nats.Msg{Subject: r.private("part.x")}).Wait(ctx)
		r.must(err)
	}
	var pulled []*Delivery
	feed.Pull(ctx, 2, func(d *Delivery) { pulled = append(pulled, d) })
	_, err := r.nc.Request(pulled[0].msg.Reply, ack, timeout)
	r.must(err)

	l, start := &Leftovers{[]*Feed{feed}, map[*stream]suspect{}}, time.Now()
	for i, want := range []uint64{3, 2, 2, 2} {
		r.must(l.Drop(ctx, start.Add(time.Duration(i)*leftoverAge)))
		if got := r.count(r.parts); got != want {
			t.Errorf("after look %d the stream has %d messages, want %d", i+1, got, want)
		}
	}
}
