package store

import (
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/harness/natstest"
)

// A subscriber that listens in on a stream's subject may answer before the stream does.
func TestALateAckIsNotCreditedToAnotherWrite(t *testing.T) {
	t.Parallel()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	nc, err := nats.Connect(natstest.Start(t, &server.Options{}).ClientURL(), nats.Timeout(time.Minute))
	check(err)
	defer nc.Close()
	w, err := newWriter(nc)
	check(err)
	sub, err := nc.SubscribeSync("subject")
	check(err)
	write := func() (Write, *nats.Msg) {
		write := w.start(&nats.Msg{Subject: "subject"})
		msg, err := sub.NextMsg(time.Minute)
		check(err)
		return write, msg
	}

	for _, stray := range []string{"", "+ACK", `{"ok":true}`} {
		first, firstMsg := write()
		check(firstMsg.Respond([]byte(stray)))
		if _, err := first.Wait(t.Context()); !errors.Is(err, jetstream.ErrInvalidJSAck) && !errors.Is(err, jetstream.ErrNoStreamResponse) {
			t.Fatalf("the answer %q gave %v", stray, err)
		}
		second, secondMsg := write()
		check(firstMsg.Respond([]byte(`{"stream":"S","seq":1}`)))
		check(secondMsg.Respond([]byte(`{"error":{"code":400,"err_code":10071}}`)))
		if seq, err := second.Wait(t.Context()); !errors.Is(err, ErrConflict) {
			t.Errorf("after the answer %q, a refused write gave %d, %v", stray, seq, err)
		}
	}
}
