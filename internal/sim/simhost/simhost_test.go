package simhost_test

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/simhost"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// rig is the simulators and a replica on the configuration that they wrote.
type rig struct {
	*apptest.Replica
	t    *testing.T
	host *simhost.Host
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T) rig {
	t.Parallel()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	host := must(simhost.Start(simhost.Options{PublicURL: "http://" + listener.Addr().String()}))
	t.Cleanup(host.Close)
	cfg := apptest.Config(t, "%s", host.Config())
	for name, p := range cfg.Providers {
		p.PollInterval = min(p.PollInterval, 50*time.Millisecond)
		if name == "keepsms" {
			p.Errors = map[string]providers.Rule{"http_503": {For: 50 * time.Millisecond}}
		}
		cfg.Providers[name] = p
	}
	return rig{apptest.Run(t, cfg, app.Options{Listener: listener}), t, host}
}

// control calls the control API with a form, checks the status, and returns the body.
func (r rig) control(status int, method, path, form string) string {
	r.t.Helper()
	req := must(http.NewRequest(method, r.host.URL()+"/control/"+path, strings.NewReader(form)))
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		r.t.Fatal(err)
	}
	defer resp.Body.Close()
	body := string(must(io.ReadAll(resp.Body)))
	if resp.StatusCode != status {
		r.t.Errorf("%s %s %s: %d %s, want %d", method, path, form, resp.StatusCode, body, status)
	}
	return body
}

func (r rig) script(path, form string) {
	r.t.Helper()
	r.control(http.StatusNoContent, http.MethodPost, path, form)
}

func (r rig) send(provider string) message.Event {
	return must(r.Client.SendAndWait(apptest.Context(r.t), message.Job{To: "+77015550101", Text: "Hi", Provider: provider}))
}

// The fault harness holds final statuses against these records.
func TestAcceptedTellsWhatIsReported(t *testing.T) {
	r := start(t)
	for _, provider := range []string{"smpp", "rapporto", "kcell", "smscentre", "keepsms"} {
		for _, to := range []string{"+77015550101", "+77019990001", "+77019990005"} {
			e := must(r.Client.SendAndWait(apptest.Context(t), message.Job{To: to, Text: "Hi", Provider: provider}))
			accepted := r.host.Accepted()
			if got := accepted[len(accepted)-1].Outcome; string(got) != string(e.Status) {
				t.Errorf("%s to %s ended %s, and its record says %s", provider, to, e.Status, got)
			}
		}
	}
}

func TestNextSubmitsFailWithTheCode(t *testing.T) {
	r := start(t)
	for _, c := range [][3]string{
		{"smpp", "0x0b", "0x0B"}, {"rapporto", "0xAB", "0xAB"},
		{"kcell", "422", "http_422"}, {"keepsms", "400", "http_400"},
		{"smscentre", "01", "01"}, {"smscentre", "400", "http_400"},
	} {
		r.script(c[0]+"/fail", "n=2&code="+c[1])
		for range 2 {
			if e := r.send(c[0]); e.Status != message.Failed || e.Error.Code != c[2] {
				t.Errorf("%v: %s, %v", c, e.Status, e.Error)
			}
		}
		if e := r.send(c[0]); e.Status != message.Delivered {
			t.Errorf("%v: the third ended as %s", c, e.Status)
		}
	}
}

func TestOutageHoldsJobsUntilItEnds(t *testing.T) {
	for _, provider := range []string{"smpp", "keepsms"} {
		t.Run(provider, func(t *testing.T) {
			r := start(t)
			began := time.Now()
			r.script(provider+"/outage", "for=1h")
			r.script(provider+"/outage", "for=300ms")
			if e := r.send(provider); e.Status != message.Delivered || r.host.Accepted()[0].At.Sub(began) < 300*time.Millisecond {
				t.Errorf("%s, accepted %+v after an outage from %v", e.Status, r.host.Accepted(), began)
			}
		})
	}
}

func TestLatencyAndDroppedBinds(t *testing.T) {
	r := start(t)
	for _, provider := range []string{"smpp", "kcell"} {
		r.script(provider+"/latency", "delay=200ms")
		history := must(r.Client.Status(t.Context(), r.send(provider).ID)).History
		if took := history[2].At.Sub(history[1].At); took < 199*time.Millisecond {
			t.Errorf("%s answered in %v", provider, took)
		}
	}
	logged := r.Logs.Len()
	r.script("smpp/drop", "")
	apptest.Eventually(t, "the replica notices", func() bool {
		for _, entry := range r.Logs.All()[logged:] {
			if entry.Level > 0 && entry.ContextMap()["provider"] == "smpp" {
				return true
			}
		}
		return false
	})
}

func TestInboundAndPremium(t *testing.T) {
	r := start(t)
	ctx := apptest.Context(t)
	feed := must(r.Client.Inbound(ctx, ""))
	for _, provider := range []string{"smpp", "rapporto", "kcell", "smscentre"} {
		r.script(provider+"/inbound", "from=+77015550101&text=Сәлем")
		if in := must(feed.Next(ctx)); in.Provider != provider || in.From != "+77015550101" || in.To != "2320" || in.Text != "Сәлем" {
			t.Errorf("%s: %+v", provider, in)
		}
	}

	must(r.Conn.Subscribe("sms.premium.*", func(m *nats.Msg) { _ = m.Respond([]byte(`{"text": "Thanks"}`)) }))
	payments := must(r.Conn.SubscribeSync("sms.payment.*"))
	if err := r.Conn.Flush(); err != nil {
		t.Fatal(err)
	}
	reply := r.control(http.StatusOK, http.MethodPost, "premium/inbound", "from=380509990001&text=2183&test=1")
	payment := string(must(payments.NextMsgWithContext(ctx)).Data)
	if !strings.Contains(reply, `"text":"Thanks"`) || !strings.Contains(payment, `"paid":false`) || !strings.Contains(payment, `"test":true`) {
		t.Errorf("reply %s, payment %s", reply, payment)
	}
	r.Stop()
	r.control(http.StatusBadGateway, http.MethodPost, "premium/inbound", "from=380501234567&text=2183")
}

func TestAcceptedIsFilteredBoundedAndCleared(t *testing.T) {
	r := start(t)
	list := func(query string) (accepted []simhost.Accepted) {
		if err := json.Unmarshal([]byte(r.control(http.StatusOK, http.MethodGet, "accepted"+query, "")), &accepted); err != nil || accepted == nil {
			t.Fatalf("not an array: %v", err)
		}
		return accepted
	}
	// 101 texts of ten parts each.
	long := message.Job{To: "+12025550123", Text: strings.Repeat("a", 1530)}
	for _, err := range r.Client.SendAll(t.Context(), slices.Values(slices.Repeat([]message.Job{long}, 101))) {
		must(0, err)
	}
	apptest.Eventually(t, "the list is full", func() bool { return len(r.host.Accepted()) == 1000 })
	r.send("kcell")
	if all, byNumber, byName := list(""), list("?to=+77015550101"), list("?provider=kcell"); len(all) != 1000 ||
		len(byNumber) != 1 || !slices.Equal(byNumber, byName) || byName[0].Text != "Hi" {
		t.Errorf("%d in all, by number %+v, by name %+v", len(all), byNumber, byName)
	}
	r.control(http.StatusNoContent, http.MethodDelete, "accepted", "")
	if left := list("?provider=kcell"); len(left) != 0 {
		t.Errorf("left %+v", left)
	}
}

func TestControlNamesTheCauseOfARefusal(t *testing.T) {
	t.Parallel()
	r := rig{t: t, host: must(simhost.Start(simhost.Options{}))}
	defer r.host.Close()
	if body := r.control(http.StatusNotFound, http.MethodPost, "acme/drop", ""); !strings.Contains(body, "there are smpp, rapporto") {
		t.Error(body)
	}
	for _, c := range [][3]string{
		{"smpp/outage", "for=30", "duration"},
		{"smpp/outage", "for=-1s", "cannot last"},
		{"smpp/latency", "delay=1h", "from 0 to"},
		{"smpp/fail", "code=58", "such as 0x58"},
		{"smpp/fail", "n=-1&code=0x58", "from 0 to"},
		{"smpp/fail", "n=x", "whole number"},
		{"kcell/fail", "code=200", "from 400 to 599"},
		{"smscentre/fail", "code=00", "such as 06"},
		{"kcell/drop", "", "has no binds"},
		{"premium/outage", "for=1s", "has no server"},
		{"keepsms/inbound", "from=1&text=a", "has no inbound"},
		{"smpp/inbound", "from=me&text=a", "must be numbers"},
		{"smpp/inbound", "from=1&text=%ff", "UTF-8"},
		{"smpp/inbound", "from=1&text=" + strings.Repeat("a", 65<<10), "too large"},
	} {
		if body := r.control(http.StatusBadRequest, http.MethodPost, c[0], c[1]); !strings.Contains(body, c[2]) {
			t.Errorf("%s %.40s: %s", c[0], c[1], body)
		}
	}
}
