package cli

import (
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// reply has a subscriber send a text, and waits until smsq has published it.
func reply(t *testing.T, r *apptest.Replica, smsc *apptest.SMSC, from, text string) {
	t.Helper()
	inbound, err := r.Conn.SubscribeSync("sms.inbound.acme")
	if err == nil {
		err = r.Conn.Flush()
	}
	if err == nil {
		err = smsc.Inject(smscsim.Inbound{From: from, To: "54321", Text: text})
	}
	if err == nil {
		_, err = inbound.NextMsg(apptest.Patience)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestStopWordBlocksLaterJobs(t *testing.T) {
	t.Parallel()
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	r := apptest.Start(t, "opt_out: {words: [STOP, СТОП]}\nproviders: {acme: %s}", smsc.YAML(""))
	sh := shell{t: t, flags: []string{"--nats", r.NATSURL()}}

	// A job that is already queued is withheld too.
	sh.expect(exitOK, "", "providers", "pause", "acme")
	sh.expect(exitOK, "", "send", "+77015550101", "Offer", "--id", "queued")
	sh.awaitOutput(`paused +\S+ +1 `, "providers")
	reply(t, r, smsc, "77015550101", " stop! ")
	reply(t, r, smsc, "77015550102", "Стоп")
	reply(t, r, smsc, "77015550103", "Stop by tomorrow")
	sh.expect(exitOK, "", "providers", "resume", "acme")
	sh.expect(exitOutcome, "opted_out", "watch", "queued")
	sh.expect(exitOutcome, "opted_out", "send", "+77015550102", "Offer", "--wait")
	sh.expect(exitOK, "delivered", "send", "+77015550103", "Offer", "--wait")
	if got := smsc.Accepted(); len(got) != 1 {
		t.Errorf("the SMSC got %+v", got)
	}

	sh.expect(exitOK, "+77015550101 was already listed", "optout", "add", "+77015550101")
	if out := sh.expect(exitOK, "+77015550102", "optout", "list"); strings.Count(out, "via acme") != 2 {
		t.Errorf("the list is\n%s", out)
	}

	// The list belongs to the pool: a replica that joins later has it too.
	apptest.Start(t, "nats: {url: %q}\nproviders: {acme: %s}", r.NATSURL(), smsc.YAML(""))
	for range 10 {
		sh.expect(exitOutcome, "opted_out", "send", "+77015550101", "Offer", "--wait")
	}
}

func TestOptOutAddAndRemove(t *testing.T) {
	sh, r, smsc := startShell(t)
	reply(t, r, smsc, "77015550101", "STOP")
	if out := sh.expect(exitOK, "", "optout", "list"); out != "" {
		t.Errorf("without opt_out.words, STOP listed %s", out)
	}

	if out := sh.expect(exitUsage, "argument 1: the number", "optout", "add", "12", "8 701 555 01 01"); out != "+77015550101 added\n" {
		t.Errorf("add printed %q", out)
	}
	sh.expect(exitOK, "by an operator", "optout", "list")
	sh.expect(exitOK, `{"number":"+77015550101","at":"`, "optout", "list", "--json")
	sh.expect(exitOutcome, "opted_out", "send", "+77015550101", "Hi", "--wait")

	sh.expect(exitOK, "+77015550101 removed", "optout", "remove", "+7 (701) 555-01-01")
	sh.expect(exitOK, "was not listed", "optout", "remove", "+77015550101")
	sh.expect(exitOK, "delivered", "send", "+77015550101", "Hi", "--wait")
	shell{t: t}.expect(exitUsage, "unknown command", "optout", "delete")
}
