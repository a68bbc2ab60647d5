package cli

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// awaitOutput repeats a command until what it prints matches a pattern.
func (s shell) awaitOutput(pattern string, args ...string) {
	s.t.Helper()
	re := regexp.MustCompile(pattern)
	apptest.Eventually(s.t, "smsq "+strings.Join(args, " ")+" prints "+pattern, func() bool {
		return re.MatchString(s.expect(exitOK, "", args...)) || s.t.Failed()
	})
}

func TestProvidersPauseAndResume(t *testing.T) {
	sh, _, smsc := startShell(t)
	sh.awaitOutput(`acme +smpp +up +1/1 +0 +- +0.0/s +- +- +\w{8}\n`, "providers")
	sh.expect(exitOK, "acme was not paused", "providers", "resume", "acme")
	sh.expect(exitNotFound, `no provider named "acne"`, "providers", "pause", "acne")
	sh.expect(exitNotFound, "no provider named", "providers", "pause", "chores.pool")
	sh.expect(exitUsage, "more than zero", "providers", "pause", "acme", "--for", "0")
	sh.expect(exitUsage, "unknown command", "providers", "stop")

	sh.expect(exitUsage, "such as 30s", "providers", "pause", "acme", "--for", "30")
	sh.expect(exitOK, "acme is paused until 2", "providers", "pause", "acme", "--for", "1d")
	sh.expect(exitOK, "acme is paused until it is resumed", "providers", "pause", "acme")
	sh.expect(exitOK, "", "send", "+77015550101", "Hi", "--id", "a")
	sh.awaitOutput(`(?s)acme +smpp +paused +1/1 +1 +\d+s .*until it is resumed, by an operator`, "providers")
	var state admin.State
	if err := json.Unmarshal([]byte(sh.expect(exitOK, "", "providers", "--json")), &state); err != nil || state.Providers[0].State != admin.Paused {
		t.Errorf("got %+v, %v", state, err)
	}
	if len(smsc.Accepted()) > 0 {
		t.Error("a job went out during the pause")
	}
	sh.expect(exitOK, "acme is resumed", "providers", "resume", "acme")
	sh.expect(exitOK, "delivered", "watch", "a")
}

func TestProvidersSaysWhyOneIsOut(t *testing.T) {
	t.Parallel()
	locked, strict := apptest.NewSMSC(t, smscsim.Options{Password: "other"}), apptest.NewSMSC(t, smscsim.Options{})
	r := apptest.Start(t, "providers: {locked: %s, strict: %s}\nroutes: [{providers: [strict]}]",
		locked.YAML(""), strict.YAML(`errors: {"0x58": stop}`))
	sh := shell{t: t, flags: []string{"--nats", r.NATSURL()}}
	sh.awaitOutput(`(?s)locked +smpp +down +0/1.*locked is down: .*password`, "providers")

	sh.expect(exitOK, "", "send", "+77019990003", "Hi", "--id", "a")
	sh.awaitOutput(`strict is stopped until it is resumed: throttled \(0x58\)`, "providers")
	sh.expect(exitFailure, "only resume ends that", "providers", "pause", "strict", "--for", "1s")
	sh.expect(exitOK, "resumed", "providers", "resume", "strict")
	sh.expect(exitOK, "delivered", "watch", "a")
}

func TestProvidersTellsOfTheStorage(t *testing.T) {
	t.Parallel()
	now := time.Now()
	var out strings.Builder
	err := printPool(&out, admin.State{
		At: now, Warnings: []string{"the consumer \x1b[2J holds events"},
		History: admin.History{EventsSince: now.Add(-time.Minute), LogSince: now.Add(-time.Hour), HoursLeft: new(30.0)},
	})
	for _, want := range []string{`the consumer \x1b[2J holds events`, "1m0s in the status stream, and 1h0m0s in the history, which has room for 30.0 hours"} {
		if err != nil || !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s%v", want, &out, err)
		}
	}
}

func TestAnUrgentSendDoesWithoutExpress(t *testing.T) {
	t.Parallel()
	srv := natstest.Start(t, &server.Options{JetStream: true, Users: []*server.User{{Username: "smsq", Password: "a"}, {
		Username: "shop", Password: "b", Permissions: &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{"sms.send.express"}}},
	}}})
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	apptest.Start(t, "nats: {url: %q, user: smsq, password: a, max_bytes: 64MiB}\nproviders: {acme: %s}", srv.ClientURL(), smsc.YAML(""))
	var stdout, stderr strings.Builder
	args := []string{"send", "+77015550101", "Hi", "--priority", "urgent", "--wait", "--nats", "nats://shop:b@" + srv.Addr().String()}
	if code := run(apptest.Context(t), args, nil, &stdout, &stderr); code != exitOK || stderr.Len() > 0 || len(smsc.Accepted()) != 1 {
		t.Errorf("exit %d after %d submits\n%s%s", code, len(smsc.Accepted()), &stdout, &stderr)
	}
}
