package job

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

func TestCostIsThatOfTheAcceptedParts(t *testing.T) {
	const ok = providers.Action("")
	finder := twoWays()
	finder.CanFind = true
	now := start
	later := func() time.Time { now = now.Add(time.Minute); return now }
	attempt := func(price message.Amount, terms Terms, results ...*providers.Result) func(*Ticket) (State, bool) {
		return func(t *Ticket) (State, bool) {
			offer := Offer{Token: "c", Shape: providers.Shape{Parts: 3, Submits: len(results)}, SubmitsParts: true, Price: price}
			t.State, _ = t.Claim(Situation{Provider: "a", Terms: terms}, offer, later())
			return t.Answer("c", results, terms, now)
		}
	}
	found := func(t *Ticket) (State, bool) {
		return t.LookedUp(Lookup{Of: t.State.At, Found: true, Result: providers.Result{ID: "1"}}, finder, later())
	}
	receipt := func(status message.Status) func(*Ticket) (State, bool) {
		return func(t *Ticket) (State, bool) { return t.Report(message.Receipt{Status: status}, later()) }
	}
	type steps = []func(*Ticket) (State, bool)
	half := attempt("0.1", twoWays(), answers(ok, providers.Retry, providers.Retry)...)
	for name, c := range map[string]struct {
		steps steps
		want  message.Amount
	}{
		"whole":                  {steps{attempt("0.1", twoWays(), answers(ok)...), receipt(message.Delivered)}, "0.3"},
		"in parts, undelivered":  {steps{attempt("0.1", twoWays(), answers(ok, ok, ok)...), receipt(message.Undelivered)}, "0.3"},
		"an id for each part":    {steps{attempt("0.1", twoWays(), &providers.Result{ID: "1", More: "\n2\n3"})}, "0.3"},
		"free":                   {steps{attempt("0", twoWays(), answers(ok)...)}, "0"},
		"no price":               {steps{attempt("", twoWays(), answers(ok)...)}, ""},
		"refused":                {steps{attempt("0.1", twoWays(), answers(providers.Fail)...)}, ""},
		"half sent, then failed": {steps{half, attempt("0.1", twoWays(), append([]*providers.Result{nil}, answers(ok, providers.Fail)...)...)}, "0.2"},
		"the price changes":      {steps{half, attempt("0.25", twoWays(), append([]*providers.Result{nil}, answers(ok, ok)...)...)}, "0.6"},
		"in doubt":               {steps{attempt("0.1", twoWays(), answers(providers.InDoubt)...)}, ""},
		"found by a lookup":      {steps{attempt("0.1", finder, answers(providers.InDoubt)...), found}, "0.3"},
		"settled by a receipt":   {steps{attempt("0.1", twoWays(), answers(ok, providers.InDoubt, ok)...), receipt(message.Delivered)}, "0.3"},
	} {
		ticket := at(message.Queued, nil)
		for i, step := range c.steps {
			var applies bool
			if ticket.State, applies = step(ticket); !applies {
				t.Fatalf("%s: step %d does not apply", name, i+1)
			}
		}
		if got := ticket.State.Cost; got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
