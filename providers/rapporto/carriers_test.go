package rapporto

import (
	"testing"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
)

func TestCarriers(t *testing.T) { esmetest.Carriers(t, New, "rapporto") }

func TestALongShortMessageIsRefused(t *testing.T) {
	// The second account takes no UDH either, which leaves message_payload.
	refuseShort := func(m smscsim.Submit, v *smscsim.Verdict) {
		if len(m.ShortMessage) > 160 {
			v.Status = 0x500
		}
	}
	for _, c := range []struct {
		opts              smscsim.Options
		refusals, submits int
	}{{smscsim.Options{OnlyUDH: true}, 1, 2}, {smscsim.Options{OnlyTLV: true, Script: refuseShort}, 2, 1}} {
		r := esmetest.New(t, New, account(), c.opts)
		for range c.refusals {
			if got := r.Send(r.Submits(rep("x", 200))[0]).Err; got == nil || got.Code != "0x500" || got.Action != providers.Wait {
				t.Fatalf("got %#v", got)
			}
		}
		if got := r.Wire(text(rep("x", 200))); len(got) != c.submits {
			t.Errorf("then %d submits, want %d", len(got), c.submits)
		}
	}
}

func TestInboundCodingZeroIsNeverLatin1(t *testing.T) {
	for _, alphabet := range []message.Encoding{message.Latin1, message.ASCII} {
		cfg := account()
		cfg.DefaultAlphabet = alphabet
		r := esmetest.New(t, New, cfg, smscsim.Options{})
		if err := r.SMSC.Inject(smscsim.Inbound{From: esmetest.To, To: "4455", Text: "a@b_$"}); err != nil {
			t.Fatal(err)
		}
		r.Settle()
		if got := r.Inbox.Messages()[0].Text; got != "a@b_$" {
			t.Errorf("%s: got %q", alphabet, got)
		}
	}
}
