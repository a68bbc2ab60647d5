package worker

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// twoWays is the policy of a job at provider a, whose route goes on to b.
func twoWays() policy {
	return policy{
		Sending:  config.Sending{Receipts: true, InDoubt: "resend", Retry: config.Retry{MaxAttempts: 3, Initial: time.Second, Max: time.Minute}},
		hasOther: func(refused []string) bool { return !slices.Contains(refused, "b") },
	}
}

func claimed(change func(*store.State)) store.State {
	s := store.State{Event: message.Event{Status: message.Sending, Provider: "a"}, Progress: store.Progress{Claim: "c"}}
	if change != nil {
		change(&s)
	}
	return s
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

func summary(s store.State) string {
	text := fmt.Sprintf("%s, %d spent", s.Status, s.Spent)
	for _, mark := range []struct {
		set  bool
		text string
	}{{s.Final, "final"}, {s.PossibleDuplicate, "marked"}, {s.Unsettled, "unsettled"}, {s.ProviderIDs != nil, fmt.Sprint(s.ProviderIDs)}} {
		if mark.set {
			text += ", " + mark.text
		}
	}
	return text
}

func TestDecide(t *testing.T) {
	const ok = providers.Action("")
	marked := func(s *store.State) { s.PossibleDuplicate = true }
	report, finder := twoWays(), twoWays()
	report.InDoubt, finder.canFind = "report", true
	for name, c := range map[string]struct {
		policy  policy
		state   func(*store.State)
		results []*providers.Result
		want    string
	}{
		"accepted":           {twoWays(), nil, answers(ok, ok), "submitted, 0 spent, [0 1]"},
		"the missing part":   {twoWays(), func(s *store.State) { s.Accepted = []*providers.Result{nil, {ID: "old"}} }, append(answers(ok), nil), "submitted, 0 spent, [0 old]"},
		"retry":              {twoWays(), nil, answers(providers.Retry), "retrying, 1 spent"},
		"the last retry":     {twoWays(), func(s *store.State) { s.Spent = 2 }, answers(providers.Retry), "failed, 0 spent, final"},
		"wait":               {twoWays(), nil, answers(providers.Wait), "retrying, 0 spent"},
		"unsent":             {twoWays(), nil, answers(providers.Unsent), "retrying, 0 spent"},
		"failover":           {twoWays(), nil, answers(providers.Failover), "retrying, 0 spent"},
		"the last failover":  {twoWays(), func(s *store.State) { s.Refused = []string{"b"} }, answers(providers.Failover), "failed, 0 spent, final"},
		"half sent":          {twoWays(), nil, answers(ok, providers.Unsent), "retrying, 0 spent, [0]"},
		"half sent, refused": {twoWays(), nil, answers(ok, providers.Failover), "failed, 0 spent, final, [0]"},
		"the gravest part":   {twoWays(), nil, answers(providers.Pause, providers.Fail, providers.Retry), "failed, 0 spent, final"},
		"doubt over all":     {twoWays(), nil, answers(providers.Failover, providers.InDoubt), "retrying, 1 spent, marked"},
		"doubt twice":        {twoWays(), marked, answers(providers.InDoubt), "unknown, 0 spent, final, marked"},
		"doubt, then fail":   {twoWays(), marked, answers(providers.Fail), "unknown, 0 spent, final, marked"},
		"doubt reported":     {report, nil, answers(providers.InDoubt), "unknown, 0 spent, final"},
		"doubt looked up":    {finder, nil, answers(providers.InDoubt), "retrying, 1 spent, unsettled"},
	} {
		if got := c.policy.decide(claimed(c.state), c.results); summary(got) != c.want || got.Claim != "" {
			t.Errorf("%s: got %q with claim %q, want %q", name, summary(got), got.Claim, c.want)
		}
	}
}

func TestLookedUp(t *testing.T) {
	down := errors.New("down")
	for name, c := range map[string]struct {
		lookups int
		found   bool
		err     error
		want    string
	}{
		"found":           {0, true, nil, "submitted, 1 spent, [id]"},
		"not found":       {0, false, nil, "retrying, 1 spent"},
		"no answer":       {0, false, down, "retrying, 1 spent, unsettled"},
		"never an answer": {maxLookups - 1, false, down, "retrying, 1 spent, marked"},
	} {
		s := claimed(func(s *store.State) { s.Status, s.Spent, s.Unsettled, s.Lookups = message.Retrying, 1, true, c.lookups })
		if got := summary(twoWays().lookedUp(s, providers.Result{ID: "id"}, c.found, c.err)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestBackoffDoublesWithJitterUpToItsLimit(t *testing.T) {
	for n, mid := range map[int]time.Duration{1: time.Second, 2: 2 * time.Second, 5: 16 * time.Second, 1000: time.Minute} {
		seen := map[time.Duration]bool{}
		for range 50 {
			d := twoWays().backoff(n)
			if seen[d] = true; d < mid*79/100 || d > min(mid*121/100, time.Minute) {
				t.Fatalf("wait %d is %s, want about %s", n, d, mid)
			}
		}
		if len(seen) < 2 {
			t.Errorf("wait %d has no jitter", n)
		}
	}
}

func TestStreakCountsARefusedWindowOnce(t *testing.T) {
	var s streak
	for want := 1; want <= 3; want++ {
		start := s.last
		for range 50 {
			if n, _ := s.add("0x14", start); n != want {
				t.Fatalf("got %d in a row, want %d", n, want)
			}
		}
	}
	if s.clear(s.last); s.length() != 0 {
		t.Errorf("an accepted submit left %d in a row", s.length())
	}
}
