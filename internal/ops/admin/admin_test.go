package admin_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/sim/smscentresim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/state/broker"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

func operator(r *apptest.Replica) admin.Client { return admin.NewClient(r.Conn, subject.Default) }

func awaitState(t *testing.T, r *apptest.Replica, what string, holds func(admin.State) bool) (state admin.State) {
	t.Helper()
	apptest.Eventually(t, what, func() bool {
		var err error
		state, err = operator(r).State(t.Context())
		return err == nil && holds(state)
	})
	return state
}

func send(t *testing.T, r *apptest.Replica, n int, job message.Job) {
	t.Helper()
	for _, err := range r.Client.SendAll(t.Context(), slices.Values(slices.Repeat([]message.Job{job}, n))) {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func collect[T any](t *testing.T, items iter.Seq2[T, error]) (all []T) {
	t.Helper()
	for item, err := range items {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, item)
	}
	return all
}

func scrape(t *testing.T, r *apptest.Replica) string {
	t.Helper()
	resp, err := http.Get(r.HTTPURL() + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		t.Fatalf("scrape: %s, %v\n%s", resp.Status, err, body)
	}
	return string(body)
}

func awaitMetrics(t *testing.T, r *apptest.Replica, lines ...string) {
	t.Helper()
	for _, line := range lines {
		apptest.Eventually(t, "the metrics have "+line, func() bool { return strings.Contains(scrape(t, r), "\n"+line+"\n") })
	}
}

func TestStateIsTheWholePools(t *testing.T) {
	t.Parallel()
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	acme := smsc.YAML("connections: 2, rate: 200")
	first := apptest.Start(t, "providers: {acme: %s}", acme)
	second := apptest.Start(t, "nats: {url: %q}\nproviders: {acme: %s}", first.NATSURL(), acme)
	awaitState(t, first, "each replica has a slot", func(s admin.State) bool {
		p := s.Providers[0]
		return len(s.Replicas) == 2 && p.Connected() == 2 && p.Slots[0].Holder != p.Slots[1].Holder
	})

	if _, err := operator(first).Pause(t.Context(), "acme", 0); err != nil {
		t.Fatal(err)
	}
	for _, r := range []*apptest.Replica{first, second} {
		awaitMetrics(t, r, `smsq_provider_paused{by="operator",provider="acme"} 1`)
	}
	send(t, first, 50, message.Job{To: "+77015550101", Text: "Hi", Priority: message.Bulk})
	send(t, first, 10, message.Job{To: "+77019990001", Text: "Hi", Priority: message.Urgent})
	send(t, first, 3, message.Job{To: "+77015550101", Text: "Hi", SendAt: time.Now().Add(time.Hour)})
	for _, r := range []*apptest.Replica{first, second} {
		awaitMetrics(t, r, `smsq_queue_depth{priority="bulk",provider="acme"} 50`, `smsq_queue_depth{priority="urgent",provider="acme"} 10`,
			`smsq_scheduled_jobs 3`, `smsq_binds{provider="acme"} 2`, `smsq_slots{provider="acme"} 2`, `smsq_replicas 2`,
			`smsq_provider_stopped{provider="acme"} 0`, `smsq_rate_limit{provider="acme"} 200`)
	}
	awaitState(t, first, "the backlog has an age", func(s admin.State) bool {
		p := s.Providers[0]
		return p.State == admin.Paused && p.Backlog.Jobs == 60 && p.Backlog.Age(s.At) > 0
	})
	if n := len(smsc.Accepted()); n > 0 {
		t.Fatalf("%d submits went out during the pause", n)
	}

	if change, err := operator(first).Resume(t.Context(), "acme"); err != nil || change.Was == nil {
		t.Fatalf("resume: %+v, %v", change, err)
	}
	state := awaitState(t, first, "the throughput has both replicas' share", func(s admin.State) bool {
		var parts, delivered, failed int
		for _, second := range s.Throughput {
			parts, delivered, failed = parts+second.Parts, delivered+second.Delivered, failed+second.Failed
		}
		return parts == 60 && delivered == 50 && failed == 10 && len(s.Failures) == 10
	})
	if f := state.Failures[0]; f.Status != message.Undelivered || f.To != "+7701*****01" || f.Error == nil {
		t.Errorf("the latest failure is %+v", f)
	}
	if binds := smsc.Stats().PeakBinds; binds > 2 {
		t.Errorf("the SMSC saw %d binds at once", binds)
	}
}

func TestFailuresReachBackPastManyEvents(t *testing.T) {
	t.Parallel()
	r, _ := apptest.Simple(t, smscsim.Options{}, "")
	if _, err := r.Client.SendAndWait(apptest.Context(t), message.Job{ID: "early", To: "+77019990002", Text: "Hi"}); err != nil {
		t.Fatal(err)
	}
	js, _ := jetstream.New(r.Conn, jetstream.WithPublishAsyncMaxPending(5000))
	for i := range 4100 {
		if _, err := js.PublishAsync(fmt.Sprint("sms._.status.", i%10), []byte(`{"status": "delivered", "final": true}`)); err != nil {
			t.Fatal(err)
		}
	}
	<-js.PublishAsyncComplete()
	if state, err := operator(r).State(t.Context()); err != nil || len(state.Failures) != 1 || state.Failures[0].ID != "early" {
		t.Errorf("got %+v, %v", state.Failures, err)
	}
}

func TestBalanceIsCachedAndNeverBinds(t *testing.T) {
	t.Parallel()
	var checks atomic.Int32
	platform := smscentresim.New(smscentresim.Options{Login: "u", Password: "p", Limit: 1234})
	centre := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if bytes.Contains(body, []byte("getsmslimit")) {
			checks.Add(1)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		platform.ServeHTTP(w, r)
	}))
	t.Cleanup(centre.Close)
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	r := apptest.Start(t, `
providers:
  acme: %s
  ua: {type: smscentre, url: %q, login: u, password: p, from: Acme}
routes: [{providers: [acme, ua]}]`, smsc.YAML(""), centre.URL)

	awaitState(t, r, "the balance is known", func(s admin.State) bool {
		acme, ua := s.Providers[0], s.Providers[1]
		return acme.State == admin.Up && acme.Balance == nil && ua.Balance != nil && *ua.Balance == 1234
	})
	awaitMetrics(t, r, `smsq_balance{provider="ua"} 1234`)
	if n, binds := checks.Load(), smsc.Stats().TotalBinds; n != 1 || binds != 1 {
		t.Errorf("got %d questions about the balance and %d binds, want one each", n, binds)
	}
}

func TestDeadLettersComeInPagesThatFit(t *testing.T) {
	t.Parallel()
	// A small max_payload does with kilobytes what would take megabytes.
	ns := natstest.Start(t, &server.Options{MaxPayload: 32 << 10, JetStream: true, JetStreamMaxStore: 1 << 50})
	r := apptest.Start(t, "nats: {url: %q}\nproviders: {acme: %s}", ns.ClientURL(), apptest.NewSMSC(t, smscsim.Options{}).YAML(""))
	const n = 50
	metadata := `{"a":"` + strings.Repeat("<", 100) + `"}` // a reply spells each in six bytes
	send(t, r, n, message.Job{To: "+77015550101", Text: "Hi", Metadata: []byte(metadata), ExpiresAt: time.Now().Add(-time.Hour)})
	awaitMetrics(t, r, fmt.Sprintf(`smsq_events_total{provider="acme",reason="expired",status="expired"} %d`, n))

	ids := map[string]bool{}
	for l, err := range operator(r).DeadLetters(t.Context(), admin.DeadQuery{Jobs: true}) {
		if err != nil || l.Job.Text != "Hi" || ids[l.ID] {
			t.Fatalf("got %q again or without its job: %v", l.ID, err)
		}
		if ids[l.ID] = true; len(ids) == 1 {
			// A letter that comes while the list is read is not part of it.
			if _, err := r.Client.SendAndWait(apptest.Context(t), message.Job{To: "+77019990002", Text: "Late"}); err != nil {
				t.Fatal(err)
			}
		}
	}
	if len(ids) != n {
		t.Errorf("got %d letters, want %d", len(ids), n)
	}
	// Newest first, the late letter leads, and the pages are cut to fit too.
	var newest []admin.DeadLetter
	pages := 0
	for page := (admin.LatestDead{}); pages == 0 || page.Next != 0; pages++ {
		var err error
		if page, err = operator(r).LatestDead(t.Context(), admin.DeadQuery{}, 1000, page.Next); err != nil {
			t.Fatal(err)
		}
		for _, l := range page.Letters {
			newest = append(newest, l)
			delete(ids, l.ID)
		}
	}
	if len(newest) != n+1 || len(ids) > 0 || newest[0].Status != message.Failed || pages < 2 {
		t.Errorf("got %d letters in %d pages, and missed %d", len(newest), pages, len(ids))
	}
	late := collect(t, operator(r).DeadLetters(t.Context(), admin.DeadQuery{Statuses: []message.Status{message.Failed}}))
	if len(late) != 1 || late[0].Job != nil {
		t.Errorf("want the late letter without its job, got %+v", late)
	}
}

func TestOptOutListComesInPages(t *testing.T) {
	t.Parallel()
	r, _ := apptest.Simple(t, smscsim.Options{}, "")
	if got := collect(t, operator(r).OptOuts(t.Context())); len(got) != 0 {
		t.Fatalf("a new list has %v", got)
	}
	js, _ := jetstream.New(r.Conn)
	var want, got []string
	for i := range 2001 {
		want = append(want, fmt.Sprintf("+7701555%04d", i))
		if _, err := js.PublishAsync("$KV.SMS_OPTOUT."+want[i][1:], fmt.Appendf(nil, `{"number": %q}`, want[i])); err != nil {
			t.Fatal(err)
		}
	}
	<-js.PublishAsyncComplete()
	if _, err := operator(r).RemoveOptOut(t.Context(), want[7]); err != nil {
		t.Fatal(err)
	}
	for _, e := range collect(t, operator(r).OptOuts(t.Context())) {
		got = append(got, e.Number)
	}
	if want = slices.Delete(want, 7, 8); !slices.Equal(got, want) {
		t.Errorf("got %d numbers, want these %d in order", len(got), len(want))
	}
}

func TestScrapeWorksWithoutNATS(t *testing.T) {
	t.Parallel()
	cfg := apptest.Config(t, "providers: {}")
	embedded, err := broker.Embed(cfg.NATS, cfg.DataDir, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	r := apptest.Start(t, "nats: {url: %q}", embedded.URL())
	awaitMetrics(t, r, "smsq_nats_connected 1", "smsq_pool_readable 1", "smsq_intake_depth 0")
	embedded.Close()
	awaitMetrics(t, r, "smsq_nats_connected 0", "smsq_pool_readable 0", "smsq_outbox_entries 0")
	if text := scrape(t, r); strings.Contains(text, "smsq_intake_depth") || !strings.Contains(text, "go_goroutines") {
		t.Errorf("want the process's metrics and none of the pool's, got\n%s", text)
	}
}

func TestClientSaysWhenNobodyAnswers(t *testing.T) {
	t.Parallel()
	r := apptest.Start(t, "providers: {}")
	if _, err := admin.NewClient(r.Conn, "other").State(t.Context()); !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}
