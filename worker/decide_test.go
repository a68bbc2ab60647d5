package worker

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/router"
)

// twoWays is the policy of a job at provider a, whose route goes on to b.
func twoWays(down ...string) policy {
	return policy{
		Sending: config.Sending{Receipts: true, InDoubt: "resend", Retry: config.Retry{MaxAttempts: 3, Initial: time.Second, Max: time.Minute}},
		choose: func(refused []string) (router.Choice, bool) {
			for _, name := range []string{"a", "b"} {
				if !slices.Contains(refused, name) && !slices.Contains(down, name) {
					return router.Choice{Provider: name, Available: true}, true
				}
			}
			return router.Choice{}, false
		},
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
	text := fmt.Sprintf("%s at %s, %d spent", s.Status, s.Provider, s.Spent)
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
		"accepted":           {twoWays(), nil, answers(ok, ok), "submitted at a, 0 spent, [0 1]"},
		"the missing part":   {twoWays(), func(s *store.State) { s.Accepted = []*providers.Result{nil, {ID: "old"}} }, append(answers(ok), nil), "submitted at a, 0 spent, [0 old]"},
		"retry":              {twoWays(), nil, answers(providers.Retry), "retrying at a, 1 spent"},
		"the last retry":     {twoWays(), func(s *store.State) { s.Spent = 2 }, answers(providers.Retry), "failed at a, 0 spent, final"},
		"wait":               {twoWays(), nil, answers(providers.Wait), "retrying at a, 0 spent"},
		"unsent, and down":   {twoWays("a"), nil, answers(providers.Unsent), "retrying at b, 0 spent"},
		"all down":           {twoWays("a", "b"), nil, answers(providers.Stop), "retrying at a, 0 spent"},
		"back to the first":  {twoWays(), func(s *store.State) { s.Provider = "b" }, answers(providers.Retry), "retrying at a, 1 spent"},
		"failover":           {twoWays(), nil, answers(providers.Failover), "retrying at b, 0 spent"},
		"the last failover":  {twoWays(), func(s *store.State) { s.Refused = []string{"b"} }, answers(providers.Failover), "failed at a, 0 spent, final"},
		"half sent, down":    {twoWays("a"), nil, answers(ok, providers.Unsent), "retrying at a, 0 spent, [0]"},
		"half sent, refused": {twoWays(), nil, answers(ok, providers.Failover), "failed at a, 0 spent, final, [0]"},
		"the gravest part":   {twoWays(), nil, answers(providers.Pause, providers.Fail, providers.Retry), "failed at a, 0 spent, final"},
		"doubt over all":     {twoWays(), nil, answers(providers.Failover, providers.InDoubt), "retrying at a, 1 spent, marked"},
		"doubt, and down":    {twoWays("a"), nil, answers(providers.InDoubt), "retrying at b, 1 spent, marked"},
		"doubt twice":        {twoWays(), marked, answers(providers.InDoubt), "unknown at a, 0 spent, final, marked"},
		"doubt, then fail":   {twoWays(), marked, answers(providers.Fail), "unknown at a, 0 spent, final, marked"},
		"doubt reported":     {report, nil, answers(providers.InDoubt), "unknown at a, 0 spent, final"},
		"doubt looked up":    {finder, nil, answers(providers.InDoubt), "retrying at a, 1 spent, unsettled"},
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
		"found":           {0, true, nil, "submitted at a, 1 spent, [id]"},
		"not found":       {0, false, nil, "retrying at a, 1 spent"},
		"no answer":       {0, false, down, "retrying at a, 1 spent, unsettled"},
		"never an answer": {maxLookups - 1, false, down, "retrying at a, 1 spent, marked"},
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
