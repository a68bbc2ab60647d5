package job

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

var start = time.Date(2026, 12, 20, 9, 0, 0, 0, time.UTC)

// twoWays is the terms of a job at provider a, whose route goes on to b.
func twoWays() Terms {
	return Terms{
		Sending:  &config.Sending{Receipts: true, InDoubt: "resend", Retry: config.Retry{MaxAttempts: 3, Initial: time.Second, Max: time.Minute}},
		HasOther: func(refused []string) bool { return !slices.Contains(refused, "b") },
	}
}

// at returns a job of a day's life that has been at provider a since start.
func at(status message.Status, change func(*State)) *Ticket {
	t := New(message.Job{ID: "job"}, Born(1, start))
	t.State.Status, t.State.Provider, t.State.At = status, "a", start
	if status == message.Sending {
		t.State.Claim, t.State.Owner = "c", "replica"
	}
	if change != nil {
		change(&t.State)
	}
	return t
}

func answers(actions ...providers.Action) (results []*providers.Result) {
	for i, action := range actions {
		r := &providers.Result{ID: fmt.Sprint(i)}
		if action != "" {
			r = &providers.Result{Err: &providers.Error{Rule: providers.Rule{Action: action}}}
		}
		results = append(results, r)
	}
	return results
}

func summary(s State, ok bool) string {
	if !ok {
		return "nothing"
	}
	text := fmt.Sprintf("%s, %d spent", s.Status, s.Spent)
	for _, mark := range []struct {
		set  bool
		text string
	}{{s.Final, "final"}, {s.PossibleDuplicate, "marked"}, {s.Unsettled, "unsettled"}, {s.Claim != "", "claimed"}, {s.ProviderIDs != nil, fmt.Sprint(s.ProviderIDs)}} {
		if mark.set {
			text += ", " + mark.text
		}
	}
	return text
}

func TestAnswer(t *testing.T) {
	const ok = providers.Action("")
	marked := func(s *State) { s.PossibleDuplicate = true }
	report, finder := twoWays(), twoWays()
	report.InDoubt, finder.CanFind = "report", true
	for name, c := range map[string]struct {
		terms   Terms
		state   func(*State)
		results []*providers.Result
		want    string
	}{
		"accepted":           {twoWays(), nil, answers(ok, ok), "submitted, 0 spent, [0 1]"},
		"the missing part":   {twoWays(), func(s *State) { s.Accepted = []*Accepted{nil, {Result: providers.Result{ID: "old"}}} }, append(answers(ok), nil), "submitted, 0 spent, [0 old]"},
		"retry":              {twoWays(), nil, answers(providers.Retry), "retrying, 1 spent"},
		"the last retry":     {twoWays(), func(s *State) { s.Spent = 2 }, answers(providers.Retry), "failed, 0 spent, final"},
		"wait":               {twoWays(), nil, answers(providers.Wait), "retrying, 0 spent"},
		"unsent":             {twoWays(), nil, answers(providers.Unsent), "retrying, 0 spent"},
		"failover":           {twoWays(), nil, answers(providers.Failover), "retrying, 0 spent"},
		"the last failover":  {twoWays(), func(s *State) { s.Refused = []string{"b"} }, answers(providers.Failover), "failed, 0 spent, final"},
		"half sent":          {twoWays(), nil, answers(ok, providers.Unsent), "retrying, 0 spent, [0]"},
		"half sent, refused": {twoWays(), nil, answers(ok, providers.Failover), "failed, 0 spent, final, [0]"},
		"the gravest part":   {twoWays(), nil, answers(providers.Pause, providers.Fail, providers.Retry), "failed, 0 spent, final"},
		"doubt over all":     {twoWays(), nil, answers(providers.Failover, providers.InDoubt), "retrying, 1 spent, marked"},
		"doubt twice":        {twoWays(), marked, answers(providers.InDoubt), "unknown, 0 spent, final, marked"},
		"doubt, then fail":   {twoWays(), marked, answers(providers.Fail), "unknown, 0 spent, final, marked"},
		"doubt reported":     {report, nil, answers(providers.InDoubt), "unknown, 0 spent, final"},
		"doubt looked up":    {finder, nil, answers(providers.InDoubt), "retrying, 1 spent, unsettled"},
		"another's claim":    {twoWays(), func(s *State) { s.Claim = "later" }, answers(ok), "nothing"},
	} {
		if got := summary(at(message.Sending, c.state).Answer("c", c.results, c.terms, start)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAcceptedSubmitRemembersItsClaim(t *testing.T) {
	s, _ := at(message.Sending, nil).Answer("c", answers(""), twoWays(), start.Add(time.Minute))
	if want := (Accepted{providers.Result{ID: "0"}, start.UnixMilli(), "replica"}); *s.Accepted[0] != want {
		t.Errorf("got %+v, want %+v", *s.Accepted[0], want)
	}
}

func TestLookedUp(t *testing.T) {
	for name, c := range map[string]struct {
		lookups int
		lookup  Lookup
		want    string
	}{
		"found":            {0, Lookup{Of: start, Found: true, Result: providers.Result{ID: "id"}}, "submitted, 1 spent, [id]"},
		"not found":        {0, Lookup{Of: start}, "retrying, 1 spent"},
		"no answer":        {0, Lookup{Of: start, Failed: true}, "retrying, 1 spent, unsettled"},
		"never an answer":  {maxLookups - 1, Lookup{Of: start, Failed: true}, "retrying, 1 spent, marked"},
		"an earlier doubt": {0, Lookup{Of: start.Add(-time.Minute)}, "nothing"},
	} {
		ticket := at(message.Retrying, func(s *State) { s.Spent, s.Unsettled, s.Lookups = 1, true, c.lookups })
		terms := twoWays()
		terms.CanFind = true
		if got := summary(ticket.LookedUp(c.lookup, terms, start)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestBackoffDoublesWithJitterUpToItsLimit(t *testing.T) {
	for n, mid := range map[int]time.Duration{1: time.Second, 2: 2 * time.Second, 5: 16 * time.Second, 5000: time.Minute} {
		seen := map[time.Duration]bool{}
		for seq := range uint64(50) {
			s := State{Progress: Progress{Birth: Born(seq, start)}}
			d := s.backoff(twoWays().Retry, n)
			if seen[d] = true; d < mid*79/100 || d > min(mid*121/100, time.Minute) {
				t.Fatalf("wait %d is %s, want about %s", n, d, mid)
			}
		}
		if len(seen) < 2 {
			t.Errorf("wait %d has no jitter", n)
		}
	}
}

// After a long outage of NATS, the answer waits in the outbox of a replica that is alive.
func TestOnlyTimeWithNATSMakesAClaimOverdue(t *testing.T) {
	s, later := at(message.Sending, nil).State, start.Add(time.Hour)
	if s.ClaimOverdue(twoWays(), 10*time.Second, later) {
		t.Error("a claim is overdue 10 s after an hour's outage")
	}
	if !s.ClaimOverdue(twoWays(), time.Hour, later) || s.ClaimOverdue(twoWays(), time.Hour, start.Add(time.Minute)) {
		t.Error("with NATS there, a claim is overdue after an hour and not after a minute")
	}
}
