package store

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
)

func TestForgetWaitsForEachReaderOfNews(t *testing.T) {
	r := newRig(t, time.Hour)
	ctx := t.Context()
	r.inbound.keep = 0
	add := func(id string) { r.must(r.Inbound.Add(ctx, message.Inbound{ID: id, Provider: "acme"})) }
	add("before the readers")
	inbound, payments := r.News(InboundNews, "inbound", time.Minute), r.News(PaymentNews, "payments", time.Minute)
	r.must(r.Open(ctx, inbound, payments))
	add("first")
	r.must(r.Inbound.AddPayment(ctx, "acme", message.Payment{}))
	add("second")
	leaves := func(want uint64) {
		t.Helper()
		for tick, deadline := time.Tick(5*time.Millisecond), time.Now().Add(time.Minute); r.count(r.inbound) > want && time.Now().Before(deadline); <-tick {
			r.must(r.Inbound.Forget(ctx, inbound, payments))
		}
		if got := r.count(r.inbound); got != want {
			t.Fatalf("%d are left, want %d", got, want)
		}
	}
	leaves(3)
	inbound.Pull(ctx, 2, func(d *Delivery) {
		if _, stored, _ := d.Origin(); inbound.Left(stored) <= time.Second {
			d.Ack()
		}
	})
	leaves(2)
	// A reader that gets no further must not fill the stream.
	payments.news.since = time.Now().Add(-maxHoldUp)
	leaves(0)
}
