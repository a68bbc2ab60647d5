package main

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/message"
)

const patience = 30 * time.Second

func TestOnlyAPaymentUnlocks(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	srv, err := server.NewServer(&server.Options{DontListen: true, JetStream: true, StoreDir: t.TempDir(), NoSigs: true})
	must(err)
	srv.Start()
	defer srv.Shutdown()
	srv.ReadyForConnections(patience)
	nc, err := nats.Connect("", nats.InProcessServer(srv), nats.Timeout(patience))
	must(err)
	defer nc.Close()
	js, err := jetstream.New(nc)
	must(err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "SMS_INBOUND", Subjects: []string{"sms.payment.*"}})
	must(err)

	unlocked := make(chan string, 8)
	must(open(t.Context(), nc, func(account, _ string) error { unlocked <- account; return nil }))

	for text, wantError := range map[string]bool{"2183+asked": false, "2183": true} {
		msg, err := nc.Request("sms.premium.ua", []byte(`{"text": "`+text+`"}`), patience)
		must(err)
		var reply message.PremiumReply
		must(json.Unmarshal(msg.Data, &reply))
		if reply.Text == "" || reply.Error != wantError {
			t.Errorf("%s: reply = %+v", text, reply)
		}
	}
	for _, payment := range []string{
		`{"text": "2183+unpaid", "paid": false}`,
		`{"text": "2183+test", "paid": true, "test": true}`,
		`{"text": "2183", "paid": true}`,
		`{"text": "2183+123", "paid": true}`,
	} {
		_, err := js.Publish(t.Context(), "sms.payment.ua", []byte(payment))
		must(err)
	}
	select {
	case account := <-unlocked:
		if account != "123" {
			t.Errorf("unlocked %q, which was not paid for", account)
		}
	case <-time.After(patience):
		t.Error("the paid account stayed locked")
	}
}
