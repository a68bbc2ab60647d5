package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestResendUndelivered(t *testing.T) {
	t.Parallel()
	failed, arrived := smscsim.Receipt{State: "UNDELIV", Err: 34}, smscsim.Receipt{State: "DELIVRD"}
	late := smscsim.Receipt{State: "DELIVRD", Delay: 1500 * time.Millisecond}
	// A text is its job's id, many times over if it is long. Each part gets the receipts of its place.
	jobs := map[string]struct {
		first   [][]smscsim.Receipt
		status  message.Status
		reason  message.Reason
		resent  bool
		partial bool
	}{
		"A": {[][]smscsim.Receipt{{failed, failed, late}}, message.Delivered, "", true, false},
		"B": {[][]smscsim.Receipt{{{State: "UNDELIV", Err: 1}}}, message.Undelivered, message.ReasonUnknownSubscriber, false, false},
		"C": {[][]smscsim.Receipt{{failed}, {failed}}, message.Delivered, "", true, false},
		"D": {[][]smscsim.Receipt{{arrived}, {failed}}, message.Delivered, "", true, true},
		"E": {[][]smscsim.Receipt{{failed}, nil}, message.Delivered, "", true, true},
		"F": {[][]smscsim.Receipt{{failed}}, message.Undelivered, message.ReasonBlocked, true, false},
		"H": {[][]smscsim.Receipt{{failed}, {{State: "UNDELIV", Err: 1, Delay: 100 * time.Millisecond}}}, message.Undelivered, message.ReasonUnknownSubscriber, false, false},
		"G": {[][]smscsim.Receipt{{{State: "EXPIRED"}}}, message.Expired, message.ReasonExpired, false, false},
	}
	first := apptest.NewSMSC(t, smscsim.Options{Script: func(m smscsim.Submit, v *smscsim.Verdict) {
		v.Receipts = jobs[m.Text[:1]].first[max(m.Part-1, 0)]
	}})
	second := apptest.NewSMSC(t, smscsim.Options{Script: func(m smscsim.Submit, v *smscsim.Verdict) {
		switch m.Text {
		case "A": // after the first provider's further receipts, which no longer count
			v.Receipts = []smscsim.Receipt{{State: "DELIVRD", Delay: 2 * time.Second}}
		case "F":
			v.Receipts = []smscsim.Receipt{{State: "UNDELIV", Err: 13}}
		}
	}})
	r := apptest.Start(t, "currency: USD\nproviders: {first: %s, second: %s}\nroutes: [{providers: [first, second], resend_undelivered: true}]",
		first.YAML("prices: {default: 0.01}"), second.YAML("prices: {default: 0.02}"))
	u := newUser(t, r.NATSURL())
	apptest.Eventually(t, "both are bound", func() bool { return first.Stats().Binds > 0 && second.Stats().Binds > 0 })
	for id, c := range jobs {
		u.send(message.Job{ID: id, Text: strings.Repeat(id, 1+200*(len(c.first)-1))})
	}
	for id, c := range jobs {
		e := u.ends(id, c.status, c.reason)
		copies, cents := 0, len(c.first)
		for _, text := range texts(second) {
			if text[:1] == id {
				copies++
			}
		}
		if c.resent {
			cents *= 3
			equal(t, id+": way", statuses(u.history(id)), "queued sending submitted retrying queued sending submitted "+string(c.status))
		}
		equal(t, id+": resent", copies > 0, c.resent)
		equal(t, id+": marked", e.PossibleDuplicate, c.partial)
		equal(t, id+": cost", e.Cost.String(), fmt.Sprint("0.0", cents))
	}
	equal(t, "A's last provider", u.delivered("A").Provider, "second")
	u.drained("SMS_QUEUE", "SMS_TIMERS")
}

// hoursAround returns a window in Indian time, whose clocks never change.
func hoursAround(from, to time.Duration) string {
	now := time.Now().In(time.FixedZone("", 5*3600+1800))
	return now.Add(from).Format("15:04") + "-" + now.Add(to).Format("15:04")
}

func TestJobsWaitForTheirHours(t *testing.T) {
	t.Parallel()
	const indian = "+919812345678"
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	file := func(hours string) string {
		return fmt.Sprintf("providers: {acme: %s}\nroutes: [{tag: otp, providers: [acme]}, {providers: [acme], hours: %q}]", smsc.YAML("rate: 5"), hours)
	}
	r := apptest.Start(t, "%s", file(hoursAround(-time.Hour, time.Hour)))
	u := newUser(t, r.NATSURL())
	ids := u.sendMany(200, message.Job{ID: "backlog", To: indian})
	u.reaches(ids[199], message.Queued)
	u.reaches(ids[0], message.Queued)

	// The evening comes.
	check(t, r.Reload(t.Context(), apptest.Config(t, "%s", file(hoursAround(3*time.Hour, 5*time.Hour)))))
	u.send(message.Job{ID: "new", To: indian})
	u.send(message.Job{ID: "brief", To: indian, TTL: message.Duration(time.Hour)})
	u.send(message.Job{ID: "code", To: indian, Tag: "otp", Priority: message.High})
	u.delivered("code")
	u.ends("brief", message.Expired, message.ReasonExpired)
	for id, way := range map[string]string{"new": "scheduled", ids[199]: "queued scheduled"} {
		if wait := time.Until(u.reaches(id, message.Scheduled).SendAt); wait < 170*time.Minute || wait > 3*time.Hour {
			t.Errorf("%s waits for %v", id, wait)
		}
		equal(t, id+": way", statuses(u.history(id)), way)
	}
	u.drained("SMS_QUEUE")
}
