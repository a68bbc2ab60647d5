package client_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

const number = "+77015550101"

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// startNATS runs a server on which no smsq has been yet.
func startNATS(t *testing.T, users ...*server.User) string {
	return natstest.Start(t, &server.Options{JetStream: true, Users: users}).ClientURL()
}

func TestWithTheLeastPermissions(t *testing.T) {
	t.Parallel()
	url := startNATS(t, &server.User{Username: "smsq", Password: "a"}, &server.User{
		Username: "shop", Password: "b",
		Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: []string{"eu.sms.send", "eu.sms.api.status", "eu.sms.api.cancel"}},
			Subscribe: &server.SubjectPermission{Allow: []string{"eu.sms.status.>", "_INBOX.>"}},
		},
	})
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	apptest.Start(t, "nats: {url: %q, user: smsq, password: a, prefix: eu.sms, max_bytes: 64MiB}\nproviders: {acme: %s}", url, smsc.YAML(""))
	nc := apptest.Connect(t, url, nats.UserInfo("shop", "b"))
	sms, ctx := client.New(nc, client.WithPrefix("eu.sms")), apptest.Context(t)

	job := message.Job{ID: "a.b/> *ж", To: number, Text: "<Hi> & bye", Metadata: []byte(`{"n":1}`)}
	for range 2 { // the repeat causes no event, so only the history can end its wait
		if e := must(sms.SendAndWait(ctx, job))(t); e.Status != message.Delivered || e.ID != job.ID || string(e.Metadata) != `{"n":1}` {
			t.Fatalf("got %+v", e)
		}
	}
	if got := smsc.Accepted(); len(got) != 1 || got[0].Text != job.Text {
		t.Errorf("the SMSC got %+v", got)
	}
	if _, err := sms.Cancel(ctx, job.ID); !errors.Is(err, client.ErrTooLate) || !strings.Contains(err.Error(), "delivered") {
		t.Errorf("Cancel: %v", err)
	}
	for id, err := range sms.SendAll(ctx, slices.Values([]message.Job{job})) {
		if id != job.ID || err != nil {
			t.Errorf("SendAll: %q, %v", id, err)
		}
	}
	if _, err := sms.Status(ctx, "other"); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("Status: %v", err)
	}
	if err := nc.LastError(); err != nil {
		t.Errorf("the client overstepped: %v", err)
	}
}

func TestFollowJoinsPastAndFuture(t *testing.T) {
	t.Parallel()
	r, _ := apptest.Simple(t, smscsim.Options{}, "")
	ctx := apptest.Context(t)
	feed := must(r.Client.Watch(ctx, ""))(t)
	defer feed.Close()
	id := must(r.Client.Send(ctx, message.Job{To: number, Text: "Later", SendAt: time.Now().Add(time.Hour)}))(t)
	if e := must(feed.Next(ctx))(t); e.ID != id || e.Status != message.Scheduled {
		t.Fatalf("got %+v", e)
	}

	var seen []message.Status
	for e, err := range r.Client.Follow(ctx, id) {
		seen = append(seen, must(e, err)(t).Status)
		if e := must(r.Client.Cancel(ctx, id))(t); e.Status != message.Canceled {
			t.Fatalf("got %+v", e)
		}
	}
	if want := []message.Status{message.Scheduled, message.Canceled}; !slices.Equal(seen, want) {
		t.Errorf("got %v, want %v", seen, want)
	}
}

func TestFollowCatchesUpAfterALostConnection(t *testing.T) {
	t.Parallel()
	r, _ := apptest.Simple(t, smscsim.Options{}, "")
	ctx := apptest.Context(t)
	id := must(r.Client.Send(ctx, message.Job{To: number, Text: "Later", SendAt: time.Now().Add(time.Hour)}))(t)

	// The follower cannot come back until the job has ended.
	ended := make(chan struct{})
	nc := must(nats.Connect(r.NATSURL(), nats.ReconnectWait(time.Millisecond), nats.SetCustomDialer(&gatedDialer{gate: ended})))(t)
	defer nc.Close()
	var last message.Status
	for e, err := range client.New(nc).Follow(ctx, id) {
		if last = must(e, err)(t).Status; !e.Final {
			if err := nc.ForceReconnect(); err != nil {
				t.Fatal(err)
			}
			_, err := r.Client.Cancel(ctx, id)
			close(ended)
			must(0, err)(t)
		}
	}
	if last != message.Canceled {
		t.Errorf("got %v", last)
	}
}

// gatedDialer holds every connection but the first until its gate opens.
type gatedDialer struct {
	gate  chan struct{}
	dials atomic.Int32
}

func (d *gatedDialer) Dial(network, address string) (net.Conn, error) {
	if d.dials.Add(1) > 1 {
		select {
		case <-d.gate:
		default:
			return nil, errors.New("held")
		}
	}
	return net.Dial(network, address)
}

func TestInbound(t *testing.T) {
	t.Parallel()
	r, smsc := apptest.Simple(t, smscsim.Options{}, "")
	ctx := apptest.Context(t)
	feed := must(r.Client.Inbound(ctx, ""))(t)
	defer feed.Close()
	if err := smsc.Inject(smscsim.Inbound{From: number[1:], To: "5432", Text: "YES"}); err != nil {
		t.Fatal(err)
	}
	if in := must(feed.Next(ctx))(t); in.Text != "YES" || in.Provider != "acme" {
		t.Errorf("got %+v", in)
	}
}

func TestSendAllAnswersEachJobInOrder(t *testing.T) {
	t.Parallel()
	const room, total, bad = 500, 600, 7
	nc := apptest.Connect(t, startNATS(t))
	sms, ctx := client.New(nc), apptest.Context(t)

	id, err := sms.Send(ctx, message.Job{To: number, Text: "Hi"})
	if id == "" || !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("Send with no smsq: %q, %v", id, err)
	}
	if _, err := sms.Status(ctx, id); !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("Status with no smsq: %v", err)
	}

	must(must(jetstream.New(nc))(t).CreateStream(ctx, jetstream.StreamConfig{
		Name: "JOBS", Subjects: []string{"sms.send"}, MaxMsgs: room, Discard: jetstream.DiscardNew,
	}))(t)
	jobs := make([]message.Job, total)
	for i := range jobs {
		jobs[i] = message.Job{ID: fmt.Sprint(i), To: number, Text: "Hi"}
	}
	jobs[bad].Text = "\xff"
	i := 0
	for id, err := range sms.SendAll(ctx, slices.Values(jobs)) {
		_, invalid := errors.AsType[*message.Error](err)
		full := errors.Is(err, client.ErrFull)
		if id != jobs[i].ID || invalid != (i == bad) || full != (i > room) || (err != nil) != (invalid || full) {
			t.Fatalf("job %d: %q, %v", i, id, err)
		}
		i++
	}
	if i != total {
		t.Errorf("got %d results", i)
	}
}

func TestSendRefusesWhatJSONWouldAlter(t *testing.T) {
	t.Parallel()
	sms := client.New(nil) // nothing may reach the connection
	for field, job := range map[string]message.Job{
		"text":     {Text: "caf\xe9"},
		"from":     {From: "\xff"},
		"metadata": {Metadata: []byte("{")},
		"id":       {ID: strings.Repeat("x", message.MaxIDSize+1)},
		"":         {Text: strings.Repeat("x", message.MaxJobSize)},
	} {
		_, err := sms.SendAndWait(context.Background(), job)
		if e, ok := errors.AsType[*message.Error](err); !ok || e.Field != field {
			t.Errorf("%s: got %v", field, err)
		}
	}
}
