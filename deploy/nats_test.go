package deploy_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// startGuarded runs a server from nats.conf, and a replica that logs in as worker.
func startGuarded(t *testing.T) (*apptest.Replica, *apptest.SMSC) {
	t.Setenv("NATS_WORKER_PASSWORD", "w0rker")
	t.Setenv("NATS_PRODUCER_PASSWORD", "pr0ducer")
	srv := natstest.Start(t, must(server.ProcessConfigFile("nats.conf")))
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	return apptest.Start(t, `
nats: {url: %q, user: worker, password: w0rker, max_bytes: 256MiB, keep_events: 1s}
opt_out: {words: STOP}
providers: {acme: %s}`, srv.ClientURL(), smsc.YAML("")), smsc
}

func producer(t *testing.T, r *apptest.Replica) *nats.Conn {
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	return apptest.Connect(t, r.NATSURL(), nats.UserInfo("producer", "pr0ducer"), quiet)
}

func TestProducerSendsAndReadsStatuses(t *testing.T) {
	r, smsc := startGuarded(t)
	ctx, nc := apptest.Context(t), producer(t, r)
	sms := client.New(nc)
	inboxes := must(producer(t, r).SubscribeSync("_INBOX.>"))
	events := must(sms.Watch(ctx, ""))

	const text = "Your code is 481516"
	final := must(sms.SendAndWait(ctx, message.Job{ID: "a", To: "+12025550123", Text: text}))
	if timeline := must(sms.Status(ctx, "a")); final.Status != message.Delivered || len(timeline.History) != 4 {
		t.Errorf("ended as %s, with the history %+v", final.Status, timeline.History)
	}
	if first := must(events.Next(ctx)); first.Status != message.Queued {
		t.Errorf("the first event was %+v", first)
	}
	for id, err := range sms.SendAll(ctx, slices.Values([]message.Job{{ID: "b", To: "+12025550123", Text: text}})) {
		if err != nil {
			t.Errorf("%s: %v", id, err)
		}
	}

	// Up to the last job's acknowledgement, a producer's inboxes have shown only answers to producers.
	for {
		msg := must(inboxes.NextMsgWithContext(ctx))
		if strings.Contains(string(msg.Data), text) || strings.HasPrefix(msg.Reply, "$JS.") {
			t.Fatalf("a producer saw %s on %s", msg.Data, msg.Subject)
		}
		if strings.Contains(string(msg.Data), `"seq":2`) {
			break
		}
	}

	must(sms.SendAndWait(ctx, message.Job{To: "+12025550123", Text: text, Priority: message.Urgent}))
	js := must(jetstream.New(r.Conn))
	stored := func(stream string) jetstream.StreamState { return must(js.Stream(ctx, stream)).CachedInfo().State }
	if n := stored("SMS_EXPRESS").LastSeq; n != 1 || nc.LastError() != nil {
		t.Errorf("%d jobs went express, and the producer was told %v", n, nc.LastError())
	}

	// The worker's own rights cover the history, and taking jobs in after a trim.
	apptest.Eventually(t, "the events have left the status stream", func() bool { return stored("SMS_STATUS").Msgs == 0 })
	if timeline := must(sms.Status(ctx, "a")); len(timeline.History) != 4 {
		t.Errorf("the history has %+v", timeline.History)
	}
	must(sms.SendAndWait(ctx, message.Job{To: "+12025550123", Text: text}))

	// They cover inbound messages and the opt-out bucket too.
	inbound := must(r.Client.Inbound(ctx, ""))
	if err := smsc.Inject(smscsim.Inbound{From: "12025550123", To: "2320", Text: "STOP"}); err != nil {
		t.Fatal(err)
	}
	must(inbound.Next(ctx))
	if r.Stop(); r.Logs.FilterMessage("NATS reports an error").Len() > 0 {
		t.Errorf("the worker lacks a right: %v", r.Logs.FilterMessage("NATS reports an error").All())
	}
}

func TestProducerCanDoNothingElse(t *testing.T) {
	r, _ := startGuarded(t)
	refused := func(what string, try func(*nats.Conn) error) {
		nc := producer(t, r)
		if err := errors.Join(try(nc), nc.Flush()); err != nil {
			t.Fatal(err)
		}
		if !errors.Is(nc.LastError(), nats.ErrPermissionViolation) {
			t.Errorf("a producer may %s", what)
		}
	}
	for _, subject := range []string{
		"sms.status.a", "sms.dlr.acme", "sms.inbound.acme", "sms.payment.acme", "sms.api.cancel", "sms._.status.a",
		"sms._.storage", "sms._.trim", "sms._.logged", "sms._.history", "sms._.first0.a", "sms._.next.a",
		"_sms.inbound.acme", "$JS.API.STREAM.INFO.SMS_JOBS", "$KV.SMS_OPTOUT.12025550123", "$SRV.PING", "_INBOX.a",
	} {
		refused("publish "+subject, func(nc *nats.Conn) error { return nc.Publish(subject, nil) })
	}
	for _, subject := range []string{">", "sms.>", "sms.send", "sms.send.express", "sms.inbound.*", "sms.premium.*", "sms._.>", "_sms.>", "$JS.>", "$KV.>"} {
		refused("subscribe to "+subject, func(nc *nats.Conn) error {
			_, err := nc.SubscribeSync(subject)
			return err
		})
	}
	if _, err := nats.Connect(r.NATSURL()); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("without a login: %v", err)
	}
}
