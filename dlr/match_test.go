package dlr

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

const (
	anna  = "+77015550101"
	boris = "+77015550102"
	// noon is when submits are claimed, unless a case says otherwise.
	noon = 1_797_768_000_000
)

func submit(name, id, to string, changes ...func(*store.Submit)) store.Submit {
	s := store.Submit{Job: name, Birth: job.Birth("0." + name), Sent: store.Sent{ID: id, To: to, From: "+77070007007", Claimed: noon, By: "here"}}
	for _, change := range changes {
		change(&s)
	}
	return s
}

func settled(s *store.Submit) { s.Settled = true }

func claimedAt(ms int64) func(*store.Submit) { return func(s *store.Submit) { s.Claimed = ms } }

// receipt came here a minute after noon.
func receipt(id, to, from string) store.Heard {
	return store.Heard{Receipt: message.Receipt{ProviderID: id, To: to, From: from}, Arrival: store.Arrival{At: noon + 60_000, By: "here"}}
}

func TestMatch(t *testing.T) {
	type submits = []store.Submit
	a, b := submit("a", "7", anna), submit("b", "7", boris)
	elsewhere := receipt("7", "", "")
	elsewhere.Arrival.By = "there"
	for name, c := range map[string]struct {
		receipt store.Heard
		submits submits
		job     string
		verdict verdict
	}{
		"no submit":     {receipt("7", "", ""), nil, "", nobodys},
		"the only one":  {receipt("7", "", ""), submits{a}, "a", owned},
		"padded":        {receipt("0007", "", ""), submits{a}, "a", owned},
		"in upper case": {receipt("AB3X", "", ""), submits{submit("a", "aB3x", anna)}, "a", owned},
		"it had one":    {receipt("7", "", ""), submits{submit("a", "7", anna, settled)}, "a", repeat},

		"a millisecond before the claim": {receipt("7", "", ""), submits{submit("a", "7", anna, claimedAt(noon+60_001))}, "", nobodys},
		"by another replica's clock":     {elsewhere, submits{submit("a", "7", anna, claimedAt(noon+60_050))}, "a", owned},
		"well before, by any clock":      {elsewhere, submits{submit("a", "7", anna, claimedAt(noon+65_000))}, "", nobodys},
		"before the newer claim":         {receipt("7", "", ""), submits{a, submit("b", "7", anna, claimedAt(noon+65_000))}, "a", owned},
		"before a job of unknown claim": {receipt("7", "", ""), submits{submit("a", "7", anna, func(s *store.Submit) {
			s.Claimed, s.Birth = 0, job.Born(1, time.UnixMilli(noon+65_000))
		})}, "", nobodys},

		"its number":                   {receipt("7", "87015550101", "Acme"), submits{a}, "a", owned},
		"another subscriber":           {receipt("7", boris[1:], "Acme"), submits{a}, "", nobodys},
		"not swapped":                  {receipt("7", "77070007007", anna[1:]), submits{a}, "a", owned},
		"not swapped, another":         {receipt("7", "77070007007", boris[1:]), submits{a}, "", nobodys},
		"not swapped, sender changed":  {receipt("7", "77070007008", anna[1:]), submits{a}, "a", owned},
		"only the sender":              {receipt("7", "77070007007", ""), submits{a}, "a", owned},
		"only a sender that's changed": {receipt("7", "", "77070007008"), submits{a}, "a", owned},
		"a short code":                 {receipt("7", "5432", ""), submits{a}, "a", owned},

		"two, by number":             {receipt("7", anna, ""), submits{a, b}, "a", owned},
		"two, without a number":      {receipt("7", "", ""), submits{a, b}, "", unclear},
		"two to one number":          {receipt("7", anna, ""), submits{a, submit("b", "7", anna)}, "", unclear},
		"two, of which one is over":  {receipt("7", "", ""), submits{submit("a", "7", anna, settled), b}, "b", owned},
		"a repeat, by its number":    {receipt("7", anna, ""), submits{submit("a", "7", anna, settled), b}, "a", repeat},
		"two, by spelling":           {receipt("aB3x", "", ""), submits{submit("a", "aB3x", anna), submit("b", "Ab3X", anna)}, "a", owned},
		"two, by padding":            {receipt("07", "", ""), submits{submit("a", "07", anna), b}, "a", owned},
		"two, and neither spelling":  {receipt("ab3x", "", ""), submits{submit("a", "aB3x", anna), submit("b", "Ab3X", anna)}, "", unclear},
		"a repeat, by its spelling":  {receipt("ab", "", ""), submits{submit("a", "ab", anna, settled), submit("b", "AB", anna)}, "a", repeat},
		"early, and spelt otherwise": {receipt("aB3x", "", ""), submits{submit("b", "Ab3X", anna)}, "", nobodys},

		"parts of one attempt":  {receipt("7", "", ""), submits{a, submit("a", "7", anna, func(s *store.Submit) { s.Index = 1 })}, "a", owned},
		"parts of two attempts": {receipt("7", "", ""), submits{a, submit("a", "7", anna, claimedAt(noon+9))}, "", unclear},
	} {
		if s, v := match(c.receipt, c.submits, false); s.Job != c.job || v != c.verdict {
			t.Errorf("%s: got %q and %d, want %q and %d", name, s.Job, v, c.job, c.verdict)
		}
	}
	if _, v := match(receipt("7", anna, ""), submits{a}, true); v != unclear {
		t.Errorf("with submits that are not listed, got %d", v)
	}
}

// Whatever else has the id, and however the SMSC fills in the addresses, the receipt
// of a submit that waits for one goes to that submit or to none.
func TestReceiptIsNeverGivenToAnother(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	found := 0
	for round := range 5000 {
		submits := make([]store.Submit, 1+random.IntN(4))
		for i := range submits {
			submits[i] = submit(fmt.Sprint(i), []string{"a7", "A7", "0a7"}[random.IntN(3)], fmt.Sprint("+7701555010", random.IntN(3)), claimedAt(noon+random.Int64N(90_000)))
			submits[i].Settled = random.IntN(3) == 0
		}
		own := &submits[random.IntN(len(submits))]
		own.Settled = false
		forms := [][2]string{{own.To[1:], own.From}, {own.From, own.To}, {"8" + own.To[2:], ""}, {"", ""}, {"SMSC", "5432"}}
		form := forms[random.IntN(len(forms))]
		h := receipt(own.ID, form[0], form[1])
		h.Arrival.At = own.Claimed + random.Int64N(30_000)
		switch s, v := match(h, submits, false); {
		case v == owned && s == *own:
			found++
		case v != unclear:
			t.Fatalf("round %d: %+v of job %s went to %q with %d, among %+v", round, h, own.Job, s.Job, v, submits)
		}
	}
	if found < 4000 {
		t.Errorf("only %d of 5000 receipts found their submit", found)
	}
}
