package e2e

import (
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

const pair = "providers: {first: %s, second: %s}\nroutes: [{providers: [first, second]}]"

func twoProviders(t *testing.T, opts smscsim.Options, settings string) (u *user, r *apptest.Replica, first, second *apptest.SMSC) {
	first, second = apptest.NewSMSC(t, opts), apptest.NewSMSC(t, smscsim.Options{})
	r = apptest.Start(t, pair, first.YAML(settings), second.YAML(""))
	return newUser(t, r.NATSURL()), r, first, second
}

func TestQueuedJobsFailOverAndNewOnesReturn(t *testing.T) {
	t.Parallel()
	u, r, first, second := twoProviders(t, smscsim.Options{}, "rate: 0.1")
	ids := u.sendMany(30, message.Job{ID: "job"})
	apptest.Eventually(t, "a job has gone the first way", func() bool { return first.Stats().Accepted == 1 && first.Stats().Unacknowledged == 0 })
	u.send(message.Job{ID: "pinned", Provider: "first"})
	takeDown(t, r, first)
	u.delivered(ids...)
	equal(t, "submits", len(first.Accepted())+len(second.Accepted()), len(ids))
	equal(t, "attempt", u.delivered(ids[29]).Attempt, 1)
	equal(t, "the pinned job's way", statuses(u.history("pinned")), "queued")

	first.AcceptBinds()
	n := 0
	apptest.Eventually(t, "new jobs go the first way", func() bool {
		n++
		u.send(message.Job{ID: fmt.Sprint(n)})
		return u.reaches(fmt.Sprint(n), message.Queued).Provider == "first"
	})
}

func TestFailoverByTheErrorTable(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{
		"failover":     "",
		"stop":         "errors: {0x0A: stop}",
		"a long pause": "errors: {0x0A: {action: pause, for: 1m}}",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u, _, first, _ := twoProviders(t, refusing(0x0A), settings)
			u.send(message.Job{ID: "job"})
			equal(t, "provider", u.delivered("job").Provider, "second")
			equal(t, "way", statuses(u.history("job")), "queued sending retrying queued sending submitted delivered")
			equal(t, "who refused", u.reaches("job", message.Retrying).Provider, "first")
			equal(t, "submits to the first", len(first.Accepted()), 0)
		})
	}
}

func TestRetryReturnsToTheFirstProvider(t *testing.T) {
	t.Parallel()
	first, second := apptest.NewSMSC(t, smscsim.Options{}), apptest.NewSMSC(t, refusing(8, 8, 8, 8, 8, 8, 8, 8, 8, 8))
	r := apptest.Start(t, pair, first.YAML(""), second.YAML("retry: {initial: 1s, max: 2s, max_attempts: 99}"))
	u := newUser(t, r.NATSURL())
	takeDown(t, r, first)
	u.send(message.Job{ID: "job"})
	equal(t, "who refused", u.reaches("job", message.Retrying).Provider, "second")
	first.AcceptBinds()
	equal(t, "provider", u.delivered("job").Provider, "first")
}

func TestHalfSentMessageStaysWithItsProvider(t *testing.T) {
	t.Parallel()
	u, _, _, second := twoProviders(t, smscsim.Options{Script: func(s smscsim.Submit, v *smscsim.Verdict) {
		if s.Part == 3 {
			v.Status = 0x0A
		}
	}}, "window: 1")
	u.send(message.Job{ID: "job", Text: long})
	equal(t, "ids", len(u.ends("job", message.Failed, message.ReasonInvalidSender).ProviderIDs), 2)
	equal(t, "submits to the second", len(second.Accepted()), 0)
}

func TestStuckProviderHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	var stuck atomic.Int64
	u, _, first, _ := twoProviders(t, smscsim.Options{Script: func(_ smscsim.Submit, v *smscsim.Verdict) {
		stuck.Add(1)
		v.Unanswered = true
	}}, "response_timeout: 10m")
	u.sendMany(200, message.Job{ID: "stuck"})
	apptest.Eventually(t, "the window is full", func() bool { return stuck.Load() == 10 })
	u.delivered(u.sendMany(50, message.Job{ID: "free", Provider: "second"})...)
	first.Close()
}

func TestProviderThatNeverAnswersRests(t *testing.T) {
	t.Parallel()
	u, _, first, _ := twoProviders(t, smscsim.Options{Script: func(_ smscsim.Submit, v *smscsim.Verdict) { v.Hangup = true }}, "window: 1")
	ids := u.sendMany(20, message.Job{ID: "job"})
	equal(t, "provider", u.delivered(ids[19]).Provider, "second")
	equal(t, "submits to the first", len(first.Accepted()), 3)
}

func TestAddedFallbackTakesTheBacklog(t *testing.T) {
	t.Parallel()
	first, second := apptest.NewSMSC(t, smscsim.Options{}), apptest.NewSMSC(t, smscsim.Options{})
	first.RefuseBinds(0)
	r := apptest.Start(t, "providers: {first: %s}\nroutes: [{providers: [first], default_from: Route}]", first.YAML(""))
	u := newUser(t, r.NATSURL())
	u.send(message.Job{ID: "job"})
	u.reaches("job", message.Queued)
	check(t, r.Reload(t.Context(), apptest.Config(t, pair, first.YAML(""), second.YAML(""))))
	u.delivered("job")
	equal(t, "sender", second.Accepted()[0].From, "Route")
}

func TestReloadKeepsBindsAndReroutes(t *testing.T) {
	t.Parallel()
	gone, kept, added := apptest.NewSMSC(t, smscsim.Options{}), apptest.NewSMSC(t, smscsim.Options{}), apptest.NewSMSC(t, smscsim.Options{})
	gone.RefuseBinds(0)
	r := apptest.Start(t, "providers: {gone: %s, kept: %s}\nroutes: [{providers: [gone]}]", gone.YAML(""), kept.YAML(""))
	u := newUser(t, r.NATSURL())
	u.send(message.Job{ID: "routed"})
	u.send(message.Job{ID: "pinned", Provider: "gone"})
	u.send(message.Job{ID: "before", Provider: "kept"})
	u.delivered("before")

	bad := apptest.Config(t, "providers: {bad: {type: http, url: 'http://127.0.0.1:1', request: {body: '{{nonsense}}'}}}")
	if err := r.Reload(t.Context(), bad); err == nil {
		t.Error("a provider that cannot be built was taken")
	}
	check(t, r.Reload(t.Context(), apptest.Config(t, "providers: {added: %s, kept: %s}\nroutes: [{providers: [added]}]", added.YAML(""), kept.YAML(""))))
	equal(t, "provider", u.delivered("routed").Provider, "added")
	u.ends("pinned", message.Failed, message.ReasonNoRoute)
	u.send(message.Job{ID: "after", Provider: "kept"})
	u.delivered("after")
	equal(t, "binds of the unchanged provider", kept.Stats().TotalBinds, 1)
	u.drained("SMS_QUEUE")
}
