package job

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

func TestWhatALookupMissedStaysWithItsProvider(t *testing.T) {
	for inDoubt, afterRefusal := range map[string]string{"resend": "retrying, 1 spent, marked", "report": "unknown, 0 spent, final"} {
		terms := twoWays()
		terms.CanFind, terms.InDoubt = true, inDoubt
		ticket := at(message.Retrying, func(s *State) { s.Spent, s.Unsettled = 1, true })
		first, _ := ticket.State.Identity()
		ticket.State, _ = ticket.LookedUp(Lookup{Of: start}, terms, start)

		down := Situation{Provider: "a", Terms: terms, Choose: func() (Choice, *message.Error) { return Choice{Provider: "b", Ready: true}, nil }}
		if s, moved := ticket.Advance(down, start); moved {
			t.Errorf("%s: the job went to %s", inDoubt, s.Provider)
		}
		if _, canceled := ticket.Cancel(start); canceled {
			t.Errorf("%s: the job was canceled", inDoubt)
		}
		if s, _ := ticket.Advance(down, start.Add(48*time.Hour)); s.Status != message.Unknown {
			t.Errorf("%s: past its deadline the job is %s", inDoubt, s.Status)
		}
		stopped := down
		stopped.OptedOut = true
		if _, claimed := ticket.Claim(stopped, Offer{Token: "c"}, start); claimed {
			t.Errorf("%s: the job was claimed after a STOP", inDoubt)
		}

		ticket.State, _ = ticket.Claim(down, Offer{Token: "c"}, start)
		if again, _ := ticket.State.Identity(); again != first {
			t.Errorf("%s: the resend has another Ref", inDoubt)
		}
		if s, _ := ticket.Answer("c", answers(""), terms, start); s.Accepted[0].Claimed != 0 || s.PossibleDuplicate {
			t.Errorf("%s: the first request's receipt would be ruled out, or the job is marked: %+v", inDoubt, s)
		}
		if got := summary(ticket.Answer("c", answers(providers.Failover), terms, start)); got != afterRefusal {
			t.Errorf("%s: after a refusal got %q, want %q", inDoubt, got, afterRefusal)
		}
	}
}

func TestOnlyAReceiptThatCameSettlesADoubt(t *testing.T) {
	for _, c := range []struct {
		inDoubt string
		found   bool
		want    string
	}{
		{"resend", true, "submitted, 1 spent, [id]"},
		{"report", true, "submitted, 1 spent, [id]"},
		{"resend", false, "retrying, 1 spent, marked"},
		{"report", false, "unknown, 0 spent, final"},
	} {
		terms, results := twoWays(), answers(providers.InDoubt)
		terms.EchoesRef, terms.InDoubt, results[0].Err.Ref = true, c.inDoubt, "in a batch"
		ticket := at(message.Sending, nil)
		ticket.State, _ = ticket.Answer("c", results, terms, start)
		if ref := ticket.State.UnsettledRef(); ref != "in a batch" {
			t.Errorf("%+v: it is looked up as %q", c, ref)
		}
		lookup := Lookup{Of: start, Found: c.found, Result: providers.Result{ID: "id"}}
		if got := summary(ticket.LookedUp(lookup, terms, start)); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
