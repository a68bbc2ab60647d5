package client_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/message"
)

var (
	urgent = message.Job{To: number, Text: "Hi", Priority: message.Urgent}
	quiet  = nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
)

// intakeStream creates a stream that keeps what is published on a subject.
func intakeStream(t *testing.T, nc *nats.Conn, subject string, limits jetstream.StreamConfig) jetstream.Stream {
	limits.Name, limits.Subjects, limits.Discard = strings.ReplaceAll(subject, ".", "_"), []string{subject}, jetstream.DiscardNew
	return must(must(jetstream.New(nc))(t).CreateStream(apptest.Context(t), limits))(t)
}

func idsIn(t *testing.T, stream jetstream.Stream) (ids []string) {
	ctx := apptest.Context(t)
	for seq := range must(stream.Info(ctx))(t).State.LastSeq {
		ids = append(ids, must(message.ParseJob(must(stream.GetMsg(ctx, seq+1))(t).Data, ""))(t).ID)
	}
	return ids
}

func sendAll(t *testing.T, sms *client.Client, jobs ...message.Job) (ids []string) {
	for id, err := range sms.SendAll(apptest.Context(t), slices.Values(jobs)) {
		ids = append(ids, must(id, err)(t))
	}
	return ids
}

func TestPriorityChoosesTheSubject(t *testing.T) {
	t.Parallel()
	nc := apptest.Connect(t, startNATS(t))
	ordinary, express := intakeStream(t, nc, "sms.send", jetstream.StreamConfig{}), intakeStream(t, nc, "sms.send.express", jetstream.StreamConfig{})
	sms := client.New(nc)
	for _, p := range []message.Priority{"", message.Bulk, message.Normal, message.High, message.Urgent} {
		must(sms.Send(apptest.Context(t), message.Job{ID: "one " + string(p), To: number, Text: "Hi", Priority: p}))(t)
		sendAll(t, sms, message.Job{ID: "all " + string(p), To: number, Text: "Hi", Priority: p})
	}
	if got, want := idsIn(t, express), []string{"one high", "all high", "one urgent", "all urgent"}; !slices.Equal(got, want) {
		t.Errorf("express has %q", got)
	}
	// On a stalled machine, some of the others may follow them.
	if got, want := idsIn(t, ordinary), []string{"one ", "all ", "one bulk", "all bulk", "one normal", "all normal"}; len(got) < 6 || !slices.Equal(got[:6], want) {
		t.Errorf("the ordinary stream has %q", got)
	}
}

func TestWithoutExpress(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		denied, overheard bool
	}{"no stream": {}, "no stream, and a subscriber": {overheard: true}, "no permission": {denied: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			shop := &server.User{Username: "shop", Password: "b"}
			if c.denied {
				shop.Permissions = &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{"sms.send"}}}
			}
			url := startNATS(t, &server.User{Username: "smsq", Password: "a"}, shop)
			own, nc := apptest.Connect(t, url, nats.UserInfo("smsq", "a")), apptest.Connect(t, url, nats.UserInfo("shop", "b"), quiet)
			if c.overheard {
				must(own.Subscribe("sms.>", func(*nats.Msg) {}))(t)
			}
			if c.denied {
				intakeStream(t, own, "sms.send.express", jetstream.StreamConfig{})
			}
			ordinary := intakeStream(t, own, "sms.send", jetstream.StreamConfig{})

			sms := client.New(nc)
			ids := []string{must(sms.Send(apptest.Context(t), urgent))(t)}
			before := nc.Stats().OutMsgs
			ids = append(ids, must(sms.Send(apptest.Context(t), urgent))(t))
			if n := nc.Stats().OutMsgs - before; n != 1 {
				t.Errorf("the second job took %d publishes", n)
			}
			ids = append(ids, sendAll(t, client.New(nc), slices.Repeat([]message.Job{urgent}, 400)...)...)
			if got := idsIn(t, ordinary); !slices.Equal(got, ids) {
				t.Errorf("stored %d jobs for %d, or in another order", len(got), len(ids))
			}
		})
	}
}

func TestAFullExpressIsTriedAgain(t *testing.T) {
	t.Parallel()
	nc := apptest.Connect(t, startNATS(t))
	ordinary, express := intakeStream(t, nc, "sms.send", jetstream.StreamConfig{}), intakeStream(t, nc, "sms.send.express", jetstream.StreamConfig{MaxMsgs: 1})
	sms, ctx := client.New(nc), apptest.Context(t)
	first, second := must(sms.Send(ctx, urgent))(t), must(sms.Send(ctx, urgent))(t)
	if !slices.Equal(idsIn(t, express), []string{first}) || !slices.Contains(idsIn(t, ordinary), second) {
		t.Fatalf("express has %q, and the ordinary stream %q", idsIn(t, express), idsIn(t, ordinary))
	}
	must(0, express.Purge(ctx))(t)
	must(sms.Send(ctx, urgent))(t)
	if n := must(express.Info(ctx))(t).State.Msgs; n != 1 {
		t.Errorf("express has %d jobs after it had room again", n)
	}
}

func TestALateExpressAnswerCountsWhenTheQueueIsFull(t *testing.T) {
	t.Parallel()
	nc := apptest.Connect(t, startNATS(t))
	intakeStream(t, nc, "sms.send", jetstream.StreamConfig{MaxMsgSize: 1})
	// In the express stream's place is one that answers only once the client has fallen back.
	express := must(nc.SubscribeSync("sms.send.express"))(t)
	must(nc.Subscribe("sms.send", func(*nats.Msg) {
		if msg, err := express.NextMsg(apptest.Patience); err == nil {
			_ = msg.Respond([]byte(`{"stream": "SMS_EXPRESS", "seq": 1}`))
		}
	}))(t)
	sms := client.New(nc)
	for range 2 {
		must(sms.Send(apptest.Context(t), urgent))(t)
	}
}

func TestAFullHistoryIsErrFull(t *testing.T) {
	t.Parallel()
	nc := apptest.Connect(t, startNATS(t))
	for _, subject := range []string{"sms.send", "sms.send.express"} {
		intakeStream(t, nc, subject, jetstream.StreamConfig{MaxMsgSize: 1})
	}
	sms, ctx := client.New(nc), apptest.Context(t)
	for _, job := range []message.Job{urgent, {To: number, Text: "Hi"}} {
		_, err := sms.Send(ctx, job)
		errs := []error{err}
		for _, err := range sms.SendAll(ctx, slices.Values([]message.Job{job})) {
			errs = append(errs, err)
		}
		for _, err := range errs {
			if !errors.Is(err, client.ErrFull) || !strings.Contains(fmt.Sprint(err), "history") {
				t.Errorf("priority %q: %v", job.Priority, err)
			}
		}
	}
}
