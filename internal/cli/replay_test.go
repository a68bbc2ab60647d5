package cli

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestReplay(t *testing.T) {
	t.Parallel()
	var refusing atomic.Bool
	refusing.Store(true)
	r, smsc := apptest.Simple(t, smscsim.Options{Script: func(_ smscsim.Submit, v *smscsim.Verdict) {
		if refusing.Load() {
			v.Status = 0x0B
		}
	}}, "")
	sh := shell{t: t, flags: []string{"--nats", r.NATSURL()}}
	past := time.Now().Add(-time.Hour).Format(time.RFC3339)
	sh.expect(exitOutcome, "failed", "send", "+77015550101", "Secret\x1b", "--id", "a", "--wait")
	sh.expect(exitOutcome, "expired", "send", "+77015550102", "Late", "--id", "b", "--expires-at", past, "--wait")

	if out := sh.expect(exitOK, "2 dead letters", "replay"); strings.Contains(out, "Secret") {
		t.Errorf("the list shows the text unasked:\n%s", out)
	}
	if out := sh.expect(exitOK, "", "replay", "--json"); strings.Contains(out, "Secret") {
		t.Errorf("the list shows the text unasked:\n%s", out)
	}
	sh.expect(exitOK, `"Secret\x1b"`, "replay", "--text", "--reason", "invalid_number")
	sh.expect(exitOK, "1 dead letter\n", "replay", "--status", "expired", "--since", "1d", "--provider", "acme")
	sh.expect(exitOK, "0 dead letters", "replay", "--provider", "other")
	sh.expect(exitOK, "0 dead letters", "replay", "--since", time.Now().Add(time.Hour).Format(time.RFC3339))

	sh.expect(exitOK, "2 jobs would be sent", "replay", "--all", "--dry-run")
	sh.expect(exitNotFound, "nothing was sent", "replay", "a", "c")
	sh.expect(exitOK, "a sent as a~replay1", "replay", "a")
	sh.expect(exitOutcome, "failed", "watch", "a~replay1")

	refusing.Store(false)
	sh.expect(exitOK, "replayed before as a~replay1, which is failed", "replay", "a")
	sh.expect(exitOK, "2 jobs sent, 1 replayed before", "replay", "--all")
	sh.expect(exitOK, "delivered", "watch", "a~replay2")
	sh.expect(exitOK, "delivered", "watch", "b~replay1")
	sh.expect(exitOK, "0 jobs sent, 3 replayed before", "replay", "--all")
	if got := smsc.Accepted(); len(got) != 2 {
		t.Errorf("the SMSC got %+v, want each text once", got)
	}
}

func TestReplayOfAJobThatAReceiptEnded(t *testing.T) {
	sh, _, smsc := startShell(t)
	sh.expect(exitOutcome, "expired", "send", "+77019990005", strings.Repeat("Long ", 40), "--id", "a", "--tag", "shop", "--wait")
	sh.expect(exitOK, `"result":"sent"`, "replay", "a", "--json")
	sh.expect(exitOutcome, `"tag":"shop"`, "watch", "a~replay1", "--json")
	if got := smsc.Accepted(); len(got) != 4 {
		t.Errorf("the SMSC got %+v, want both parts twice", got)
	}
}

func TestReplayOfAppsJobs(t *testing.T) {
	t.Parallel()
	r, _ := apptest.Simple(t, smscsim.Options{}, "")
	sh := shell{t: t, flags: []string{"--nats", r.NATSURL()}}
	for _, job := range []message.Job{{App: "shop", ID: "a"}, {App: "bank", ID: "a"}, {App: "shop", ID: "b"}, {App: "shop", ID: "c"}, {ID: "c"}} {
		job.To, job.Text, job.Campaign, job.ExpiresAt = "+77015550101", "Hi", "may", time.Now().Add(-time.Hour)
		if _, err := r.Client.SendAndWait(apptest.Context(t), job); err != nil {
			t.Fatal(err)
		}
	}
	sh.expect(exitOK, "a (app bank)", "replay")
	sh.expect(exitOK, "3 dead letters", "replay", "--app", "shop")
	sh.expect(exitUsage, "both bank and shop, so nothing was sent", "replay", "b", "a")
	sh.expect(exitOK, "a (app shop) sent as a~replay1", "replay", "a", "--app", "shop")
	sh.expect(exitOK, `"app":"shop","campaign":"may"`, "watch", "a~replay1", "--app", "shop", "--json")
	if out := sh.expect(exitOK, "2 jobs sent", "replay", "b", "c"); out != "b (app shop) sent as b~replay1\nc sent as c~replay1\n" {
		t.Errorf("got %q", out)
	}
	sh.expect(exitOK, "delivered", "watch", "b~replay1", "--app", "shop")
	sh.expect(exitOK, "delivered", "watch", "c~replay1")
	sh.expect(exitOK, "2 jobs sent, 3 replayed before", "replay", "--all")
}

func TestReplayWarnsOfUnknownJobs(t *testing.T) {
	t.Parallel()
	r, smsc := apptest.Simple(t, smscsim.Options{}, "in_doubt: report")
	sh := shell{t: t, flags: []string{"--nats", r.NATSURL()}}
	sh.expect(exitOutcome, "unknown", "send", "+77019990007", "Hi", "--id", "a", "--wait")
	sh.expect(exitOK, "1 unknown job may already have arrived", "replay")
	if out := sh.expect(exitOK, "left out 1 unknown job", "replay", "--all"); out != "" {
		t.Errorf("--all sent %s", out)
	}
	sh.expect(exitOK, "may already have arrived", "replay", "--all", "--status", "unknown")
	sh.expect(exitOK, "delivered", "watch", "a~replay1")
	if n := len(smsc.Accepted()); n != 2 {
		t.Errorf("the SMSC got %d submits, want the first and its replay", n)
	}
}

func TestReplayRefusesWhatIsUnclear(t *testing.T) {
	sh := shell{t: t}
	for says, args := range map[string][]string{
		"either ids or --all":        {"a", "--all"},
		"--dry-run needs":            {"--dry-run"},
		"--text is for the list":     {"--all", "--text"},
		"--provider is empty":        {"--all", "--provider", ""},
		"--reason is empty":          {"--all", "--reason", ""},
		"failed, expired or unknown": {"--status", "undelivered"},
		"is no reason":               {"--reason", "nocredit"},
		"--since must be":            {"--since", "2030-01-31 09:00"},
	} {
		sh.expect(exitUsage, says, append([]string{"replay"}, args...)...)
	}
}
