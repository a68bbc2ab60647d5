package smppserver

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

var noon = time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)

func TestDraftOf(t *testing.T) {
	type m = smpp.Message
	for name, tc := range map[string]struct {
		m       m
		data    string
		want    message.Job
		refusal smpp.Status
	}{
		"GSM":           {data: "\x00\x1b\x65", want: message.Job{Text: "@€"}},
		"ASCII":         {m: m{DataCoding: 1}, data: "@_", want: message.Job{Text: "@_"}},
		"Latin-1":       {m: m{DataCoding: 3}, data: "\xe9", want: message.Job{Text: "é"}},
		"a pair":        {m: m{DataCoding: 8}, data: "\xd8\x3d\xde\x00", want: message.Job{Text: "😀"}},
		"flash":         {m: m{DataCoding: 0xF0}, data: "hi", want: message.Job{Text: "hi", Flash: true}},
		"flash, UCS-2":  {m: m{DataCoding: 0x18}, data: "\x04\x16", want: message.Job{Text: "Ж", Flash: true}},
		"international": {m: m{Source: smpp.Address{TON: 1, Value: "5555"}, Dest: smpp.Address{TON: 1, Value: "4930123456"}}, want: message.Job{From: "5555", To: "+4930123456"}},
		"national":      {m: m{Source: smpp.Address{TON: 1, Value: "07700900123"}, Dest: smpp.Address{TON: 2, Value: "7015550101"}}, want: message.Job{From: "07700900123", To: "7015550101"}},
		"priority":      {m: m{Priority: 3}, want: message.Job{Priority: message.Urgent}},
		"times": {
			m:    m{Schedule: "300131180000020+", Validity: "000001000000000R"},
			want: message.Job{SendAt: noon.Add(time.Hour), ExpiresAt: noon.Add(24 * time.Hour)},
		},
		"due already": {m: m{Schedule: "300131110000000+"}},
		"TLVs": {
			m:    m{TLVs: []smpp.TLV{{Tag: 0x0204, Value: []byte{0, 1}}, {Tag: 0x1400, Value: []byte("a")}, {Tag: 0x1400}, {Tag: 0x4000}}},
			want: message.Job{TLVs: message.TLVs{0x1400: "a"}},
		},

		"binary":         {m: m{DataCoding: 4}, refusal: smpp.BadCoding},
		"for the SIM":    {m: m{DataCoding: 0xF2}, refusal: smpp.BadCoding},
		"not GSM":        {data: "\xe9", refusal: smpp.BadCoding},
		"half a unit":    {m: m{DataCoding: 8}, data: "\x04", refusal: smpp.BadMessageLength},
		"half a pair":    {m: m{DataCoding: 8}, data: "\xd8\x3d", refusal: smpp.BadCoding},
		"silent":         {m: m{ProtocolID: 0x40}, refusal: smpp.SubmitFailed},
		"priority 4":     {m: m{Priority: 4}, refusal: smpp.BadPriority},
		"a strange name": {m: m{Source: smpp.Address{Value: "caf\xe9"}}, refusal: smpp.BadSource},
		"no time":        {m: m{Schedule: "tomorrow"}, refusal: smpp.BadSchedule},
		"expired":        {m: m{Validity: "300131110000000+"}, refusal: smpp.BadValidity},
		"ends too soon":  {m: m{Schedule: "000000020000000R", Validity: "000000010000000R"}, refusal: smpp.BadValidity},
	} {
		d, err := draftOf(&smpp.Submit{Message: tc.m, Data: []byte(tc.data), Part: smpp.Part{Number: 1, Total: 1}}, message.GSM7, noon)
		d.job.Text = smstext.Join(d.piece)
		if smpp.StatusOf(err) != tc.refusal || err == nil && !reflect.DeepEqual(d.job, tc.want) {
			t.Errorf("%s: got %+v, %v", name, d.job, err)
		}
	}
}

func TestWhoGetsWhichReceipt(t *testing.T) {
	id := wholeID()
	metadata := origin{Receipts: []receiptKind{noReceipt, onAnyEnd, onFailure, onSuccess}}.metadata()
	for status, want := range map[message.Status]string{
		message.Delivered:   "-2 DELIVRD -4 DELIVRD",
		message.Submitted:   "-2 ACCEPTD -4 ACCEPTD",
		message.Undelivered: "-2 UNDELIV -3 UNDELIV",
		message.Expired:     "-2 EXPIRED -3 EXPIRED",
		message.Unknown:     "-2 UNKNOWN -3 UNKNOWN",
	} {
		var got []string
		for _, m := range receiptsOf(message.Event{ID: id, Status: status, Final: true, Metadata: metadata}) {
			r, _ := m.Receipt()
			got = append(got, strings.TrimPrefix(r.ID, id), r.State)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", status, got, want)
		}
	}
}

func TestInboundIsFitForSMPP(t *testing.T) {
	parts := partsOf(message.Inbound{From: "Бank\x00 of a very long name", To: "+77015550101", Text: strings.Repeat("é", 150)}, message.Latin1)
	from, to := smpp.Address{TON: 5, Value: "?ank? of a very long"}, smpp.Address{TON: 1, NPI: 1, Value: "77015550101"}
	if last := parts[len(parts)-1]; len(parts) != 2 || last.Source != from || last.Dest != to || last.DataCoding != 0 ||
		string(last.Content().Data) != strings.Repeat("\xe9", 16) {
		t.Errorf("the last of %d parts is %+v", len(parts), last)
	}
}

// FuzzOrigin has an app choose its job's id and metadata, as it can over HTTP.
func FuzzOrigin(f *testing.F) {
	f.Add(wholeID(), []byte(origin{From: address{5, 0, "Shop"}, Receipts: []receiptKind{1, 2}, Unsent: unsentIncomplete}.metadata()))
	f.Add(wholeID(), []byte(`{"smpp":{"to":{"addr":"\u0000"},"at":9999999999999999,"receipts":[1]}}`))
	f.Fuzz(func(t *testing.T, id string, metadata []byte) {
		for _, m := range receiptsOf(message.Event{ID: id, Status: message.Failed, Final: true, At: noon, Metadata: json.RawMessage(metadata)}) {
			r, err := m.Receipt()
			if err != nil || !strings.HasPrefix(r.ID, id) || len(m.Short) > 254 || !smpp.IsPrintable(m.Source.Value+m.Dest.Value+string(m.Short)) {
				t.Fatalf("the receipt is %+v, %v", m, err)
			}
		}
	})
}
