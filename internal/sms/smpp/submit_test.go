package smpp

import (
	"bytes"
	"testing"
	"time"
)

var submitCases = []struct {
	name    string
	esm     uint8
	short   string
	tail    string
	part    Part // of one that is taken, whose data is "hi"
	refusal Status
}{
	{name: "plain", esm: 3, short: "hi", part: Part{0, 1, 1}},
	{name: "padded", short: "hi", tail: "\x00", part: Part{0, 1, 1}},
	{name: "payload", tail: "\x04\x24\x00\x02hi", part: Part{0, 1, 1}},
	{name: "UDH", esm: 0x43, short: "\x05\x00\x03\x09\x03\x02hi", part: Part{9, 2, 3}},
	{name: "wide UDH in a payload", esm: 0x40, tail: "\x04\x24\x00\x09\x06\x08\x04\x01\x00\x02\x01hi", part: Part{256, 1, 2}},
	{name: "SAR", short: "hi", tail: "\x02\x0c\x00\x02\x01\x01\x02\x0e\x00\x01\x02\x02\x0f\x00\x01\x02", part: Part{257, 2, 2}},
	{name: "SAR of zeros", short: "hi", tail: "\x02\x0e\x00\x01\x00\x02\x0f\x00\x01\x00", part: Part{0, 1, 1}},

	{name: "SAR without a reference", short: "hi", tail: "\x02\x0e\x00\x01\x02\x02\x0f\x00\x01\x02", refusal: BadTLVValue},
	{name: "part 3 of 2", esm: 0x40, short: "\x05\x00\x03\x09\x02\x03hi", refusal: BadESMClass},
	{name: "ports", esm: 0x40, short: "\x06\x05\x04\x0b\x84\x23\xf0hi", refusal: BadESMClass},
	{name: "parts and a shift table", esm: 0x40, short: "\x08\x00\x03\x09\x02\x01\x24\x01\x01hi", refusal: BadESMClass},
	{name: "no header after all", esm: 0x40, short: "hi", refusal: BadESMClass},
	{name: "an acknowledgement", esm: 0x08, short: "hi", refusal: BadESMClass},
	{name: "a port by TLV", short: "hi", tail: "\x02\x0b\x00\x02\x0b\x84", refusal: ForbiddenTLV},
	{name: "two texts", short: "hi", tail: "\x04\x24\x00\x02ho", refusal: ForbiddenTLV},
	{name: "a cut payload", tail: "\x04\x24\x00\x03hi", refusal: BadTLVs},
}

func submitBody(esm uint8, short, tail string) []byte {
	return append((&Message{ESMClass: esm, Short: []byte(short)}).encode(), tail...)
}

func TestDecodeSubmit(t *testing.T) {
	for _, tc := range submitCases {
		s, err := decodeSubmit(pdu{command: submitSM, body: submitBody(tc.esm, tc.short, tc.tail)})
		if StatusOf(err) != tc.refusal || err == nil && (s.Part != tc.part || string(s.Data) != "hi") {
			t.Errorf("%s: got %+v, %v", tc.name, s, err)
		}
	}
	whole := submitBody(0, "hi", "")
	for n := range whole {
		if _, err := decodeSubmit(pdu{command: submitSM, body: whole[:n]}); err == nil {
			t.Errorf("took the first %d octets for a submit", n)
		}
	}
}

func TestParseTime(t *testing.T) {
	now := time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)
	for s, want := range map[string]time.Time{
		"":                 {},
		"000000000000000R": {},
		"000001023000000R": now.Add(26*time.Hour + 30*time.Minute),
		"000000009000000R": now.Add(90 * time.Minute),
		"010000000000000R": now.AddDate(1, 0, 0),
		"300131170000020+": now,
		"300131083000514-": now.Add(time.Second / 2),
	} {
		if got, err := ParseTime(s, now); err != nil || !got.Equal(want) {
			t.Errorf("%q is %v, %v; want %v", s, got, err, want)
		}
	}
	for _, s := range []string{"300131120000", "300231120000000+", "300131120000099+", "30013112000000 R", "300131120000000Z"} {
		if got, err := ParseTime(s, now); err == nil {
			t.Errorf("%q is %v", s, got)
		}
	}
}

func TestOurReceiptReadsBack(t *testing.T) {
	at := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	sender, subscriber := Address{5, 0, "Acme"}, Address{1, 1, "77015550101"}
	sent := Outcome{State: Undeliverable, Done: at.Add(time.Hour), Code: 27, Note: "absent_subscriber"}.Receipt("a-2", sender, subscriber, at)
	m, err := decoded(sent.encode())
	if err != nil {
		t.Fatal(err)
	}
	const text = "id:a-2 sub:001 dlvrd:000 submit date:3001020304 done date:3001020404 stat:UNDELIV err:027 text:absent_subscriber"
	if r, _ := m.Receipt(); r != (Receipt{ID: "a-2", State: "UNDELIV", Code: "27"}) || string(m.Short) != text || m.Source != subscriber || m.Dest != sender {
		t.Errorf("got %+v in %+v", r, m)
	}
}

// FuzzSubmit holds the strict reader against the lenient one.
func FuzzSubmit(f *testing.F) {
	for _, tc := range submitCases {
		f.Add(submitBody(tc.esm, tc.short, tc.tail), false)
	}
	f.Add([]byte(dataSMReceipt), true)
	f.Fuzz(func(t *testing.T, body []byte, isData bool) {
		p := pdu{command: submitSM, body: body}
		if isData {
			p.command = dataSM
		}
		s, err := decodeSubmit(p)
		if err != nil {
			if StatusOf(err) == SystemError {
				t.Fatalf("%v has no status", err)
			}
			return
		}
		m, err := decodeMessage(p)
		if err != nil || m.Cut {
			t.Fatalf("took %+v, which is damaged: %v", s, err)
		}
		if c := m.Content(); !bytes.Equal(c.Data, s.Data) || !s.Part.possible() || s.Part.Total > 1 && c.Part != s.Part {
			t.Fatalf("read %+v as %+v", c, s)
		}
	})
}

func FuzzTime(f *testing.F) {
	f.Add("300131170000020+")
	f.Add("000001023000000R")
	now := time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, s string) {
		got, err := ParseTime(s, now)
		if err != nil || got.IsZero() || got.Year() < 2000 || got.Year() > 2099 {
			return
		}
		if again, err := ParseTime(AbsoluteTime(got), now); err != nil || !again.Equal(got.Truncate(time.Second)) {
			t.Fatalf("%q is %v, which came back as %v, %v", s, got, again, err)
		}
	})
}
