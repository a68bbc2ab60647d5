package smscsim

import (
	"fmt"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
)

func TestReceiptAddresses(t *testing.T) {
	for name, tc := range map[string]struct {
		opts Options
		want string // TON and address, of the source and then the destination
	}{
		"standard":    {Options{}, "1:79036550550 5:Acme"},
		"empty":       {Options{ReceiptAddresses: NoAddresses}, "0: 0:"},
		"national":    {Options{ReceiptAddresses: NationalNumber, CountryCode: "7", TrunkPrefix: "8"}, "2:89036550550 5:Acme"},
		"no trunk":    {Options{ReceiptAddresses: NationalNumber, CountryCode: "7"}, "2:9036550550 5:Acme"},
		"abroad":      {Options{ReceiptAddresses: NationalNumber, CountryCode: "44", TrunkPrefix: "0"}, "1:79036550550 5:Acme"},
		"not swapped": {Options{ReceiptAddresses: NotSwapped}, "5:Acme 1:79036550550"},
	} {
		c := bound(t, start(t, tc.opts), cmdBindTransceiver)
		c.ask(cmdSubmit, submission{from: "Acme", receipts: 1}.body())
		m, _ := parseSubmit(c.read().body) // a deliver_sm has the same fields
		if got := fmt.Sprintf("%d:%s %d:%s", m.SourceTON, m.From, m.DestTON, m.To); got != tc.want {
			t.Errorf("%s: got %s, want %s", name, got, tc.want)
		}
	}
}

func TestOutcomeIsTheFirstFinalReceipt(t *testing.T) {
	for want, receipts := range map[sim.Outcome][]Receipt{
		sim.NoReceipt: {{State: "ENROUTE"}},
		sim.Deliver:   {{State: "ACCEPTD"}, {State: "DELIVRD", Delay: time.Second}},
		sim.Undeliver: {{State: "DELIVRD", Delay: time.Second}, {State: "REJECTD"}},
		sim.Expire:    {{State: "EXPIRED"}},
	} {
		if got := (Verdict{Receipts: receipts}).outcome(); got != want {
			t.Errorf("%v: got %s, want %s", receipts, got, want)
		}
	}
}
