//go:build released && linux

package released

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// The exit codes in docs/cli.md.
const exitNotFound, exitOtherEnd = 4, 5

// Here today's binary makes the streams. The upgrade tests use the same client,
// and its replay, on streams that the release made.
func TestReleasedClientAgainstToday(t *testing.T) {
	w := newWorld(t)
	var sent ledger
	w.addReplica(rig.Replica{Name: "today", Binary: w.bin.today, Providers: map[string][]string{
		"acme": rig.SMPP(sent.startSMSC(t, smscsim.Options{})),
	}})
	// sendAndWait returns the final event, as the released client understood it.
	sendAndWait := func(exitCode int, job message.Job) message.Event {
		t.Helper()
		events := oldCLI[message.Event](w, exitCode, "send", job.To, job.Text, "--id", job.ID, "--wait", "--timeout", patience.String(),
			"--from", "Shop", "--priority", "high", "--ttl", "1h", "--tag", "otp", "--metadata", `{"order":1042}`)
		return events[len(events)-1]
	}

	job := rig.Job(1, threeParts)
	final := sendAndWait(0, job)
	want := message.Event{
		ID: job.ID, Status: message.Delivered, Final: true, At: final.At, To: job.To, Provider: "acme", ProviderIDs: final.ProviderIDs,
		Attempt: 1, Parts: 3, Encoding: message.GSM7, Tag: "otp", Metadata: json.RawMessage(`{"order":1042}`),
	}
	if asJSON(final) != asJSON(want) || final.At.IsZero() || len(final.ProviderIDs) != 3 {
		t.Errorf("send --wait ends in %s, want %s with a time and 3 ids", asJSON(final), asJSON(want))
	}
	sent.checkSentOnce(t, job)

	var statuses []message.Status
	for _, e := range oldCLI[message.Timeline](w, 0, "status", job.ID)[0].History {
		statuses = append(statuses, e.Status)
	}
	if want := []message.Status{message.Queued, message.Sending, message.Submitted, message.Delivered}; !slices.Equal(statuses, want) {
		t.Errorf("status shows %v, want %v", statuses, want)
	}
	oldCLI[json.RawMessage](w, exitNotFound, "status", "never-sent")
	oldCLI[json.RawMessage](w, exitOtherEnd, "cancel", job.ID)

	w.operate("providers", "pause", "acme", "--for", "1h")
	w.awaitProvider("acme", "paused")
	job = rig.Job(2, onePart)
	w.operate("send", job.To, job.Text, "--id", job.ID)
	w.await(job.ID, message.Queued)
	if e := oldCLI[message.Event](w, 0, "cancel", job.ID)[0]; e.Status != message.Canceled {
		t.Errorf("cancel answers %s", asJSON(e))
	}
	w.operate("providers", "resume", "acme")
	w.awaitProvider("acme", "up")

	job = rig.Job(3, onePart)
	w.operate("optout", "add", job.To)
	if listed := w.optOuts(); !slices.Equal(listed, []string{job.To}) {
		t.Errorf("the opt-out list is %q, want %s", listed, job.To)
	}
	if e := sendAndWait(exitOtherEnd, job); e.Error == nil || e.Error.Reason != message.ReasonOptedOut {
		t.Errorf("a job to a listed number ends in %s", asJSON(e))
	}
	w.operate("optout", "remove", job.To)
	if listed := w.optOuts(); len(listed) > 0 {
		t.Errorf("the opt-out list is still %q", listed)
	}
}
