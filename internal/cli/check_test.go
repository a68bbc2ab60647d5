package cli

import (
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/sim/kcellsim"
	"github.com/smsq-io/smsq/internal/sim/smscentresim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

func TestCheckOffline(t *testing.T) {
	t.Parallel()
	sh, smsc := shell{t: t}, apptest.NewSMSC(t, smscsim.Options{})
	sh.expect(exitOK, "is valid: 1 provider, 0 routes, 0 webhooks", "check", "-c", tempFile(t, "providers: {acme: "+smsc.YAML("")+"}"))
	if smsc.Stats().TotalBinds != 0 {
		t.Error("it bound without --connect")
	}
	broken := tempFile(t, "retention: 5\nloglevel: info\n")
	sh.expect(exitUsage, "line 1: retention", "check", "-c", broken)
	if out := sh.expect(exitUsage, `{"ok":false,"faults":["`, "check", "-c", broken, "--json"); !strings.Contains(out, "line 2: loglevel") {
		t.Error(out)
	}
	sh.expect(exitUsage, "providers.acme", "check", "-c", tempFile(t, "providers: {acme: "+smsc.YAML("tls: {ca: missing.pem}")+"}"))
	sh.expect(exitUsage, "nats.tls", "check", "-c", tempFile(t, "nats: {url: 'tls://127.0.0.1:4222', tls: {ca: missing.pem}}"))
}

func TestCheckConnect(t *testing.T) {
	t.Parallel()
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	kcell := kcellsim.New(kcellsim.Options{Login: "a", Password: "right", Senders: []string{"Acme", "Shop\x1b[2J"}})
	defer kcell.Close()
	kz := httptest.NewServer(kcell)
	defer kz.Close()
	ua := httptest.NewServer(smscentresim.New(smscentresim.Options{Login: "a", Password: "b", Limit: 42}))
	defer ua.Close()
	withPassword := func(password string) shell {
		return shell{t: t, flags: []string{"--connect", "-c", tempFile(t, fmt.Sprintf(`
providers:
  acme: %s
  kz: {type: kcell, url: %q, login: a, password: %s, from: Acne}
  ua: {type: smscentre, url: %q, login: a, password: b}
  paid: {type: premium, secret: a, hook_token: b}
routes: [{providers: [acme, kz, ua]}]`, smsc.YAML(""), kz.URL+kcellsim.Path, password, ua.URL))}}
	}

	out := strings.Join(strings.Fields(withPassword("right").expect(exitOK, "", "check")), " ")
	for _, want := range []string{
		"acme smpp ok", `kz kcell ok senders: Acme, Shop\x1b[2J; from is "Acne", which is not`, "paid premium unchecked", "ua smscentre ok balance: 42 SMS",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in %s", want, out)
		}
	}
	if stats := smsc.Stats(); stats.Unbinds != 1 || stats.Accepted != 0 {
		t.Errorf("the SMSC saw %+v", stats)
	}
	out = withPassword("wrong").expect(exitFailure, "cannot log in to kz\n", "check", "--json")
	if !strings.Contains(out, `"login":"failed","error":"auth_failed`) || !strings.Contains(out, `"balance":42`) {
		t.Error(out)
	}
}

func TestCheckConnectJudgesTheNATSAccount(t *testing.T) {
	t.Parallel()
	sh, url := shell{t: t, flags: []string{"--connect"}}, natstest.Limited(t, natstest.Limits{})
	sh.expect(exitOK, "NATS: ok; smsq needs 14 streams", "check", "-c", tempFile(t, fmt.Sprintf("nats: {url: %q}", url)))
	sh.expect(exitFailure, "raise its max_file_store", "check", "-c", tempFile(t, fmt.Sprintf("nats: {url: %q, max_bytes: 200GiB}", url)))
	sh.expect(exitFailure, "it is no cluster", "check", "-c", tempFile(t, fmt.Sprintf("nats: {url: %q, replicas: 3}", url)))
	js, _ := jetstream.New(apptest.Connect(t, url))
	if account, err := js.AccountInfo(t.Context()); err != nil || account.Streams != 0 {
		t.Errorf("the checks left %+v: %v", account, err)
	}

	url = natstest.Limited(t, natstest.Limits{Account: "max_streams: 10", JetStream: `duplicate_window: "10m"`})
	out := sh.expect(exitFailure, `"nats":{"ok":false`, "check", "--json", "-c", tempFile(t, fmt.Sprintf("nats: {url: %q}", url)))
	if !strings.Contains(out, "max_streams is 10") || !strings.Contains(out, "duplicate_window is 10m") || strings.Contains(out, "hunter2") {
		t.Error(out)
	}
}
