package rapporto

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

var rep = strings.Repeat

func account() config.Provider {
	cfg := providertest.Config("rapporto")
	cfg.Concat = "payload"
	return cfg
}

func text(s string) providers.Message { return providertest.Message("+79036550550", s) }

func TestConform(t *testing.T) {
	for concat, bind := range map[string]string{"payload": "transceiver", "udh": "pair"} {
		t.Run(concat+" "+bind, func(t *testing.T) { providertest.Conform(t, New, esmetest.Vendor("rapporto", bind, concat)) })
	}
}

func TestDocs(t *testing.T) {
	const page = "../../docs/providers/rapporto.md"
	providertest.CheckDoc(t, page, "errors", providertest.ErrorTable(errorTable))
	providertest.CheckDoc(t, page, "causes", esmetest.CauseTable(causes))
}

func TestPartnerActions(t *testing.T) {
	providertest.CheckTable(t, errorTable)
	r := esmetest.New(t, New, account(), smscsim.Options{Script: esmetest.Obey})
	// Where the partner must mend the request or must not repeat it, the job never
	// comes back to this account.
	elsewhere := providers.Rule{Action: providers.Failover}
	for code, want := range map[string]providers.Rule{
		"0x01": elsewhere, "0x03": elsewhere, "0x0A": elsewhere, "0x0C": elsewhere, "0x45": elsewhere,
		"0x61": elsewhere, "0x62": elsewhere, "0xC4": elsewhere,
		"0x500": elsewhere, // for a short text, which has no way to change
		"0x999": elsewhere,
		"0x08":  {Action: providers.Retry},
		"0x0B":  {Action: providers.Fail},
		"0xAB":  {Action: providers.Fail},
		"0x14":  {Action: providers.Pause, For: 5 * time.Second, StopAfter: 5},
		"0x58":  {Action: providers.Pause, For: 5 * time.Second},
		"0x55":  {Action: providers.Wait, UntilReply: true},
	} {
		got := r.Send(r.Submits(code)[0]).Err
		if got == nil || got.Code != code || got.Action != want.Action || got.For != want.For || got.StopAfter != want.StopAfter || got.UntilReply != want.UntilReply {
			t.Errorf("%s: got %#v, want %+v", code, got, want)
		}
	}
}

func TestBindRefusals(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	for status, want := range map[uint32]message.Reason{
		0x04: message.ReasonProviderUnavailable, 0x05: message.ReasonProviderUnavailable,
		0x0D: message.ReasonAuthFailed, 0x0E: message.ReasonAuthFailed, 0x0F: message.ReasonAuthFailed,
	} {
		r.SMSC.RefuseBinds(status)
		_, err := r.Connect(t.Context(), &r.Inbox)
		if got, ok := errors.AsType[*providers.Error](err); !ok || got.Reason != want {
			t.Errorf("%#x: got %v, want %s", status, err, want)
		}
	}
}

func TestPushErrors(t *testing.T) {
	for _, form := range []smscsim.ReceiptForm{smscsim.TextAndTLVs, smscsim.TextOnly} {
		esmetest.New(t, New, account(), smscsim.Options{Script: esmetest.Obey, ReceiptForm: form}).WalkCauses(causes)
	}
}

// The document's example: of three equal messages the last two are refused.
func TestDuplicates(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{BlockDuplicates: true})
	for i := range 3 {
		if got := r.Send(r.Submits("hi")[0]).Err; (got != nil) != (i > 0) || got != nil && got.Reason != message.ReasonDuplicate {
			t.Errorf("message %d: %v", i+1, got)
		}
	}
}

func TestWhereTheTextGoes(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	for _, c := range []struct {
		text           string
		short, payload int
	}{
		{rep("x", 254), 254, 0}, {rep("x", 255), 0, 255},
		{rep("ж", 127), 254, 0}, {rep("ж", 1000), 0, 2000}, {rep("🚀", 512), 0, 2048},
	} {
		got := r.Wire(text(c.text))
		if len(got) != 1 || len(got[0].ShortMessage) != c.short || len(got[0].TLVs[0x0424]) != c.payload || got[0].Text != c.text {
			t.Errorf("want %d octets short and %d as payload, got %+v", c.short, c.payload, got)
		}
		if shape, _ := r.Prepare(text(c.text)); shape.Parts > shape.MaxParts {
			t.Errorf("a text within the limits has the shape %+v", shape)
		}
	}
	for _, long := range []string{rep("x", 1001), rep("🚀", 513)} {
		_, err := r.Prepare(text(long))
		if problem, ok := errors.AsType[*message.Error](err); !ok || problem.Reason != message.ReasonTooLong {
			t.Errorf("%d bytes: got %v, want too_long", len(long), err)
		}
	}
}

func TestLatin1HasItsOwnCoding(t *testing.T) {
	cfg := account()
	cfg.DefaultAlphabet = message.Latin1
	if got := esmetest.New(t, New, cfg, smscsim.Options{}).Wire(text("olá"))[0]; got.DataCoding != 3 || got.Text != "olá" {
		t.Errorf("got %+v", got)
	}
}

func TestPtag(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	for _, c := range []struct{ tag, id, want string }{
		{"Sales-2", "order-1", "Sales-2"},
		{"", "order-1", "order-1"},
		{"sales team", rep("a", 50), rep("a", 50)},
		{"", rep("a", 51), ""},
		{"a\n", "order_1", ""},
	} {
		m := text("hi")
		m.Tag, m.ID = c.tag, c.id
		if got := r.Wire(m)[0].TLVs[0x1411]; string(got) != c.want {
			t.Errorf("tag %q, id %q: ptag %q, want %q", c.tag, c.id, got, c.want)
		}
	}
}

func TestValidityStaysInRange(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	for left, want := range map[time.Duration]string{5 * time.Second: "000000000030000R", 72 * time.Hour: "000001000000000R"} {
		m := text("hi")
		m.Deadline = time.Now().Add(left)
		if got := r.Wire(m)[0].Validity; got != want {
			t.Errorf("%v left: %q, want %q", left, got, want)
		}
	}
}

func TestWrongConcatenationSwitches(t *testing.T) {
	long := rep("x", 400)
	for concat, c := range map[string]struct {
		opts smscsim.Options
		then int // submits
	}{
		"payload": {smscsim.Options{OnlyUDH: true}, 3},
		"sar":     {smscsim.Options{OnlyUDH: true}, 3},
		"udh":     {smscsim.Options{OnlyTLV: true}, 1},
	} {
		cfg := account()
		cfg.Concat = concat
		r := esmetest.New(t, New, cfg, c.opts)
		// The second refusal, of a submit prepared earlier, must not switch back.
		for _, s := range []providers.Submit{r.Submits(long)[0], r.Submits(long)[0]} {
			if got := r.Send(s).Err; got == nil || got.Code != "0x500" || got.Action != providers.Wait {
				t.Fatalf("%s: got %#v", concat, got)
			}
		}
		if got := r.Wire(text(long)); len(got) != c.then {
			t.Errorf("%s: then %d submits, want %d", concat, len(got), c.then)
		}
	}
}

func TestBothWaysRefused(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{OnlyUDH: true, OnlyTLV: true})
	for i, want := range []providers.Action{providers.Wait, providers.Failover, providers.Failover} {
		if got := r.Send(r.Submits(rep("x", 400))[0]).Err; got == nil || got.Action != want {
			t.Errorf("try %d: got %#v, want %s", i+1, got, want)
		}
	}
	r.Wire(text("a short text still goes"))
}
