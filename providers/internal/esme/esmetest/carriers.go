package esmetest

import (
	"context"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// account is a type of provider under test, with its settings.
type account struct {
	config.Provider
	build providertest.Constructor[providers.Sender]
}

func (a account) rig(t *testing.T, opts smscsim.Options) *Rig {
	return New(t, a.build, a.Provider, opts)
}

// Carriers tries an adapter against what carriers' SMSCs demand, and what they get wrong.
func Carriers[P providers.Sender](t *testing.T, build providertest.Constructor[P], typ string) {
	a := account{providertest.Config(typ), func(cfg config.Provider, log *zap.Logger) (providers.Sender, error) { return build(cfg, log) }}
	for name, test := range map[string]func(*testing.T, account){
		"flawed receipts": flawedReceipts, "receipt meanings": receiptMeanings, "inbound": unusualInbound, "long shifted inbound": longShiftedInbound,
		"forgotten bind": forgottenBind, "unbind across a submit": unbindAcrossSubmit, "unbind after a delivery": unbindAfterDelivery,
		"order of parts": orderOfParts, "TLVs": tlvs, "validity": validity, "national": national, "binds": binds,
		"receipts from another host": receiptsFromAnotherHost, "a host is down": hostDown, "a host fails its submits": hostFails,
		"national inbound": nationalInbound,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, a)
		})
	}
}

func hello() providers.Message { return providertest.Message(To, "hello") }

// receipt sends a message, and returns the one receipt that comes for it.
func (r *Rig) receipt() message.Receipt {
	r.t.Helper()
	id := r.Send(r.Submits("hello")[0]).ID
	r.Settle()
	got := r.Inbox.Receipts()
	if len(got) != 1 || got[0].ProviderID != id {
		r.t.Fatalf("got %+v, want one receipt for %q", got, id)
	}
	return got[0]
}

func flawedReceipts(t *testing.T, a account) {
	for _, flaw := range []smscsim.ReceiptFlaw{smscsim.CutTLV, smscsim.StrayUDHBit} {
		for _, form := range []smscsim.ReceiptForm{smscsim.TextOnly, smscsim.TextAndTLVs, smscsim.DataSM} {
			if got := a.rig(t, smscsim.Options{ReceiptFlaw: flaw, ReceiptForm: form}).receipt(); got.Status != message.Delivered {
				t.Errorf("flaw %d in form %d: %+v", flaw, form, got)
			}
		}
	}
}

func receiptMeanings(t *testing.T, a account) {
	states := map[string]message.Status{"acceptd": message.Delivered, "DND": message.Undelivered}
	some := map[string]message.Reason{"0006": message.ReasonBlocked}
	all := map[string]message.Reason{"6": message.ReasonBlocked, "default": message.ReasonNoRoute}
	for _, c := range []struct {
		receipt smscsim.Receipt
		tables  config.SMPPTables
		status  message.Status
		reason  message.Reason
	}{
		{smscsim.Receipt{State: "SKIPPED"}, config.SMPPTables{}, message.Undelivered, message.ReasonOther},
		{smscsim.Receipt{State: "UNDELIV", Err: 1, Network: 2}, config.SMPPTables{}, message.Undelivered, message.ReasonOther},
		{smscsim.Receipt{State: "UNDELIV", Err: 27, Network: 1}, config.SMPPTables{}, message.Undelivered, message.ReasonOther},
		{smscsim.Receipt{State: "UNDELIV", Err: 31, Network: 3}, config.SMPPTables{ReceiptReasons: some}, message.Undelivered, message.ReasonHandsetError},
		{smscsim.Receipt{State: "UNDELIV", Err: 31}, config.SMPPTables{ReceiptReasons: all}, message.Undelivered, message.ReasonNoRoute},
		{smscsim.Receipt{State: "UNDELIV", Err: 6, Network: 2}, config.SMPPTables{ReceiptReasons: all}, message.Undelivered, message.ReasonBlocked},
		{smscsim.Receipt{State: "DELIVRD", Err: 6}, config.SMPPTables{ReceiptReasons: all}, message.Delivered, ""},
		{smscsim.Receipt{State: "ACCEPTD"}, config.SMPPTables{ReceiptStates: states}, message.Delivered, ""},
		{smscsim.Receipt{State: "ACCEPTED"}, config.SMPPTables{ReceiptStates: states}, message.Delivered, ""},
		{smscsim.Receipt{State: "DND"}, config.SMPPTables{}, message.Pending, ""},
		{smscsim.Receipt{State: "DND", Err: 6}, config.SMPPTables{ReceiptStates: states, ReceiptReasons: some}, message.Undelivered, message.ReasonBlocked},
	} {
		a.SMPPTables = c.tables
		script := func(_ smscsim.Submit, v *smscsim.Verdict) { v.Receipts = []smscsim.Receipt{c.receipt} }
		if got := a.rig(t, smscsim.Options{Script: script}).receipt(); got.Status != c.status || got.Reason != c.reason {
			t.Errorf("%+v with %v: got %+v, want %s %q", c.receipt, c.tables, got, c.status, c.reason)
		}
	}
}

func (r *Rig) inject(in smscsim.Inbound) {
	r.t.Helper()
	in.From, in.To = To, "4455"
	if err := r.SMSC.Inject(in); err != nil {
		r.t.Fatal(err)
	}
}

func unusualInbound(t *testing.T, a account) {
	for want, in := range map[string]smscsim.Inbound{
		"yes":         {Text: "yes", UserAck: true},
		"Şişli":       {Text: "\x1bSi\x1bsli", SingleShift: 1},
		"Hayır":       {Text: "Hay\x07r", LockingShift: 1},
		"İğne ç €":    {Text: "\x40\x0Cne \x1bc \x04", LockingShift: 1, SingleShift: 1},
		"Sí, adiós €": {Text: "S\x1bi, adi\x1bos \x1be", SingleShift: 2, LockingShift: 2},
		"Não, você":   {Text: "N\x7Bo, voc\x04", LockingShift: 3},
		"lições":      {Text: "li\x1b\x09\x1b\x7Ces", SingleShift: 3, Concat: smscsim.Payload},
		"unknown @":   {Text: "unknown \x00", LockingShift: 200},
	} {
		r := a.rig(t, smscsim.Options{})
		r.inject(in)
		r.Settle()
		if got := r.Inbox.Messages(); len(got) != 1 || got[0].Text != want || got[0].From != To {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func longShiftedInbound(t *testing.T, a account) {
	r := a.rig(t, smscsim.Options{Window: 1})
	r.inject(smscsim.Inbound{Text: strings.Repeat("Hay\x07r ", 30), LockingShift: 1})
	r.Settle()
	var got string
	for _, f := range r.Inbox.Fragments() {
		got += smstext.Decode(f.Data, f.Encoding)
	}
	if got != strings.Repeat("Hayır ", 30) {
		t.Errorf("got %q", got)
	}
}

func awaitDone(t *testing.T, conn providers.Conn) {
	t.Helper()
	providertest.Await(t, "the connection's end", func() bool { return conn.Err() != nil })
}

func forgottenBind(t *testing.T, a account) {
	a.EnquireLink = 10 * time.Millisecond
	r := a.rig(t, smscsim.Options{})
	r.SMSC.ForgetBinds()
	awaitDone(t, r.Conn)
	r.Conn = providertest.Connect(t, r, &r.Inbox)
	r.Wire(hello())
}

func unbindAcrossSubmit(t *testing.T, a account) {
	r := a.rig(t, smscsim.Options{Script: func(_ smscsim.Submit, v *smscsim.Verdict) { v.Unbind, v.Delay = true, 50*time.Millisecond }})
	r.Wire(hello())
	if got := r.Send(r.Submits("later")[0]).Err; got == nil || got.Action != providers.Unsent || r.Conn.Err() == nil {
		t.Errorf("after the unbind: %+v, and the connection says %v", got, r.Conn.Err())
	}
	providertest.Await(t, "the unbind_resp", func() bool { return r.SMSC.Stats().Binds == 0 })
}

// slowInbox stores a message only once it is let.
type slowInbox struct {
	providertest.Inbox
	let chan struct{}
}

func (in *slowInbox) Inbound(ctx context.Context, m message.Inbound) error {
	<-in.let
	return in.Inbox.Inbound(ctx, m)
}

func unbindAfterDelivery(t *testing.T, a account) {
	r, slow := a.rig(t, smscsim.Options{}), &slowInbox{let: make(chan struct{})}
	conn := providertest.Connect(t, r, slow)
	r.inject(smscsim.Inbound{Text: "once", Bind: 2})
	r.SMSC.Unbind()
	awaitDone(t, conn)
	close(slow.let)
	providertest.Await(t, "the unbind_resp", func() bool { return r.SMSC.Stats().Binds == 0 })
	if owed, got := r.SMSC.Stats().Unacknowledged, slow.Messages(); owed != 0 || len(got) != 1 {
		t.Errorf("stored %+v, and the SMSC would repeat %d", got, owed)
	}
}

// The SMSC answers no part before it has them all.
func orderOfParts(t *testing.T, a account) {
	arrived := make(chan int, a.Window)
	r := a.rig(t, smscsim.Options{Script: func(m smscsim.Submit, v *smscsim.Verdict) {
		v.Unanswered = true
		arrived <- m.Part
	}})
	defer r.SMSC.DropBinds()
	for _, s := range r.Submits(strings.Repeat("x", 5*153)) {
		r.Conn.(providers.Pipeliner).Start(t.Context(), s)
	}
	providertest.Await(t, "five parts", func() bool { return len(arrived) == 5 })
	for want := 1; want <= 5; want++ {
		if got := <-arrived; got != want {
			t.Errorf("part %d came in place of %d", got, want)
		}
	}
}

func tlvs(t *testing.T, a account) {
	a.TLVs = message.TLVs{0x1400: "1201", 0x1401: "default"}
	for _, a.Concat = range []string{"udh", "sar", "payload"} {
		r := a.rig(t, smscsim.Options{RequiredTLVs: []uint16{0x1400, 0x1401, 0x1402}})
		m := providertest.Message(To, strings.Repeat("x", 400))
		m.TLVs = &message.TLVs{0x1401: "1107", 0x1402: "\x00\xFF", 0x1411: "own"}
		want := maps.Clone(*m.TLVs)
		want[0x1400] = "1201"
		for _, part := range r.Wire(m) {
			for tag, value := range want {
				if string(part.TLVs[tag]) != value {
					t.Errorf("%s, part %d: %#x is %q, want %q", a.Concat, part.Part, tag, part.TLVs[tag], value)
				}
			}
		}
		if got := r.Send(r.Submits("the job's TLVs do not stay")[0]).Err; got == nil || got.Code != "0xC3" {
			t.Errorf("%s: got %+v", a.Concat, got)
		}
	}
}

func validity(t *testing.T, a account) {
	for setting, form := range map[string]smscsim.ValidityForm{"relative": smscsim.Relative, "absolute": smscsim.Absolute, "none": smscsim.NoValidity} {
		a.Validity = setting
		r, m := a.rig(t, smscsim.Options{ValidityForm: form}), hello()
		if got := r.Wire(m)[0].Validity; form == smscsim.Absolute && got != m.Deadline.UTC().Format("060102150405")+"000+" {
			t.Errorf("%q for %v", got, m.Deadline)
		}
		// The SMSC refuses a time that is past or out of its range.
		for _, left := range []time.Duration{0, 1000 * time.Hour} {
			m.Deadline = time.Now().Add(left)
			r.Wire(m)
		}
	}
}

func national(t *testing.T, a account) {
	a.DestFormat = "national"
	for _, c := range []struct {
		country, to, want string
		ton               byte
	}{
		{"KZ", To, "7015550101", 2}, {"GB", "+447700900123", "7700900123", 2},
		{"", "+919876543210", "9876543210", 2}, {"US", "+919876543210", "919876543210", 1},
	} {
		a.DestCountry, a.DestTON = c.country, new(uint8(2))
		got := a.rig(t, smscsim.Options{NationalOnly: c.ton == 2}).Wire(providertest.Message(c.to, "hello"))[0]
		if got.To != c.want || got.DestTON != c.ton || got.DestNPI != 1 {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func nationalInbound(t *testing.T, a account) {
	a.DestFormat, a.DestCountry = "national", "GB"
	for from, want := range map[string]string{"7702123472": "+447702123472", "07702123472": "+447702123472", "447702123472": "+447702123472", To: To, "4455": "4455"} {
		r := a.rig(t, smscsim.Options{})
		if err := r.SMSC.Inject(smscsim.Inbound{From: from, To: "4455", Text: "STOP", NationalFrom: from != To}); err != nil {
			t.Fatal(err)
		}
		r.Settle()
		if got := r.Inbox.Messages(); len(got) != 1 || got[0].From != want {
			t.Errorf("from %s: got %+v", from, got)
		}
	}
}

func binds(t *testing.T, a account) {
	a.AddressRange = "5432"
	for bind, modes := range map[string][]string{"transceiver": {"transceiver"}, "transmitter": {"transmitter"}, "pair": {"receiver", "transmitter"}} {
		a.Bind = bind
		r := a.rig(t, smscsim.Options{})
		r.Wire(hello())
		same := func(b smscsim.Bind, mode string) bool {
			return b == smscsim.Bind{Host: 1, Mode: mode, AddressRange: "5432"}
		}
		if got := r.SMSC.Binds(); !slices.EqualFunc(got, modes, same) {
			t.Errorf("%s: got %+v", bind, got)
		}
	}
}
