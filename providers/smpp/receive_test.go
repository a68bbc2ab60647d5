package smpp

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// Ids pass as they came: matching them is not the adapter's work.
func TestReceiptForms(t *testing.T) {
	for _, form := range []smscsim.ReceiptForm{smscsim.TextAndTLVs, smscsim.TextOnly, smscsim.TLVsOnly, smscsim.Loose, smscsim.DataSM} {
		r := esmetest.New(t, New, account(), smscsim.Options{ReceiptForm: form, FirstID: 0x1a2b3c, ResponseID: "%x", ReceiptID: "%010d"})
		id := r.Send(r.Submits("hi")[0]).ID
		r.Settle()
		got := r.Inbox.Receipts()
		if id != "1a2b3c" || len(got) != 1 || got[0].ProviderID != "0001715004" || got[0].Status != message.Delivered || len(r.Inbox.Messages()) > 0 {
			t.Errorf("form %d: the id %q, receipts %+v, inbound %+v", form, id, got, r.Inbox.Messages())
		}
	}
}

func TestReceiptHasItsAddressesUnlessTheyAreIgnored(t *testing.T) {
	for _, ignore := range []bool{false, true} {
		cfg := account()
		cfg.IgnoreReceiptAddress = ignore
		r := esmetest.New(t, New, cfg, smscsim.Options{})
		submit := r.Submits("hi")[0]
		r.Send(submit)
		r.Settle()
		want := [2]string{submit.To[1:], submit.From}
		if ignore {
			want = [2]string{}
		}
		if got := r.Inbox.Receipts()[0]; [2]string{got.To, got.From} != want {
			t.Errorf("got %+v, want the addresses %q", got, want)
		}
	}
}

func TestSeveralReceipts(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{Window: 1, Script: func(_ smscsim.Submit, v *smscsim.Verdict) {
		v.Receipts = []smscsim.Receipt{{State: "DELIVRD"}, {State: "ACCEPTD"}, {State: "DELIVRD"}}
	}})
	r.Wire(text("hi"))
	r.Settle()
	var got []message.Status
	for _, receipt := range r.Inbox.Receipts() {
		got = append(got, receipt.Status)
	}
	if !slices.Equal(got, []message.Status{message.Delivered, message.Pending, message.Delivered}) {
		t.Errorf("got %v", got)
	}
}

func TestEarlyReceiptOnAnotherBind(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{EarlyReceipts: time.Hour, ReceiptsElsewhere: true})
	var other providertest.Inbox
	providertest.Connect(t, r, &other)
	s, answered := r.Submits("hi")[0], make(chan providers.Result, 1)
	go func() { answered <- r.Send(s) }()
	providertest.Await(t, "the receipt", func() bool { return len(other.Receipts()) == 1 })
	if len(answered) > 0 || len(r.Inbox.Receipts()) > 0 {
		t.Error("the first bind has heard from the SMSC")
	}
	r.SMSC.DropBinds()
}

func TestInbound(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	r.Inbox.FailNext(1)
	for i, in := range []smscsim.Inbound{
		{Text: "STOP @ 5€"}, {Text: "Сәлем 🚀"}, {Text: "id:501 stat:DELIVRD"},
		{Text: strings.Repeat("ж", 500), Concat: smscsim.Payload},
	} {
		in.From, in.To = esmetest.To, "4455"
		if err := r.SMSC.Inject(in); err != nil {
			t.Fatal(err)
		}
		r.Settle()
		if got := r.Inbox.Messages()[i]; got.From != in.From || got.To != in.To || got.Text != in.Text || got.At.IsZero() {
			t.Errorf("got %+v, want %+v", got, in)
		}
	}
}

func TestLongInbound(t *testing.T) {
	long := strings.Repeat("🚀", 80) // the SMSC cuts pairs in two
	for concat, reference := range map[smscsim.Concat]uint16{smscsim.UDH8: 0x34, smscsim.UDH16: 0x1234, smscsim.SAR: 0x1234} {
		r := esmetest.New(t, New, account(), smscsim.Options{})
		var second providertest.Inbox
		providertest.Connect(t, r, &second)
		for bind, parts := range map[int][]int{1: {3, 1}, 2: {2, 2}} {
			in := smscsim.Inbound{From: esmetest.To, To: "4455", Text: long, Concat: concat, Reference: 0x1234, Parts: parts, Bind: bind}
			if err := r.SMSC.Inject(in); err != nil {
				t.Fatal(err)
			}
		}
		r.Settle()

		var data [3][]byte
		for _, f := range append(r.Inbox.Fragments(), second.Fragments()...) {
			if f.From != esmetest.To || f.To != "4455" || f.Concat != reference || f.Total != 3 || f.Encoding != message.UCS2 {
				t.Fatalf("way %d: got %+v", concat, f)
			}
			data[f.Number-1] = f.Data
		}
		if got := smstext.Decode(slices.Concat(data[:]...), message.UCS2); got != long || len(second.Fragments()) != 2 {
			t.Errorf("way %d: %q, with %d parts on the second bind", concat, got, len(second.Fragments()))
		}
	}
}
