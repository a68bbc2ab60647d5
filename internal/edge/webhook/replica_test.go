package webhook_test

import (
	"net"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/edge/webhook"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/simhost"
	"github.com/smsq-io/smsq/message"
)

func TestReplicaPostsWhatEachWebhookAsksFor(t *testing.T) {
	t.Parallel()
	must := func(_ any, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(nil, err)
	sims, err := simhost.Start(simhost.Options{PublicURL: "http://" + listener.Addr().String()})
	must(nil, err)
	t.Cleanup(sims.Close)
	final, all := webhook.NewApplication(t, nil), webhook.NewApplication(t, nil)
	r := apptest.Run(t, apptest.Config(t, `%[1]s
nats: {prefix: acme.sms}
webhooks:
  final: {url: %[2]q, secret: %[4]s}
  all: {url: %[3]q, secret: %[4]s, events: [final, status, inbound, payment]}`,
		sims.Config(), final.URL, all.URL, webhook.Secret), app.Options{Listener: listener})

	ctx := apptest.Context(t)
	must(r.Conn.Subscribe("acme.sms.premium.*", func(m *nats.Msg) { _ = m.Respond([]byte(`{"text": "Thanks"}`)) }))
	must(r.Client.SendAndWait(ctx, message.Job{To: "+12025550123", Text: "Hi"}))
	for _, name := range []string{"smpp", "premium"} {
		p, err := sims.Provider(name)
		must(nil, err)
		must(p.Inject(ctx, simhost.SMS{From: "12025550123", To: "2320", Text: name}))
	}

	for application, want := range map[*webhook.Application][]string{
		final: {"sms.status delivered"},
		all: {
			"sms.inbound smpp", "sms.payment premium",
			"sms.status delivered", "sms.status queued", "sms.status sending", "sms.status submitted",
		},
	} {
		apptest.Eventually(t, "all is posted", func() bool { return len(application.Posts()) >= len(want) })
		var got []string
		for _, p := range application.Posts() {
			got = append(got, p.Type+" "+p.Data.Status+p.Data.Text)
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
