package smpp

import (
	"bufio"
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestEncode(t *testing.T) {
	m := Message{
		ServiceType: "CMT", Source: Address{5, 0, "Acme"}, Dest: Address{1, 1, "7701"},
		Validity: RelativeTime(26*time.Hour + 3*time.Minute + 4*time.Second), RegisteredDelivery: 1, DataCoding: 8,
	}
	m.SetUDH(Part{Reference: 0x1234, Number: 2, Total: 3}, []byte("hi"))
	m.TLVs = []TLV{{0x1411, []byte("a")}}
	want := "CMT\x00" + "\x05\x00Acme\x00" + "\x01\x017701\x00" + "\x40\x00\x00" + "\x00" + "000001020304000R\x00" +
		"\x01\x00\x08\x00" + "\x08\x05\x00\x03\x34\x03\x02hi" + "\x14\x11\x00\x01a"
	if got := m.encode(); string(got) != want {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestContent(t *testing.T) {
	sar := []TLV{{0x020C, []byte{1, 2}}, {0x020E, []byte{3}}, {0x020F, []byte{2}}}
	whole := Part{Number: 1, Total: 1}
	for name, c := range map[string]struct {
		m    Message
		want Part
	}{
		"short":            {Message{Short: []byte("hi")}, whole},
		"payload":          {Message{TLVs: []TLV{{0x0424, []byte("hi")}}}, whole},
		"8-bit reference":  {Message{ESMClass: 0x40, Short: []byte("\x05\x00\x03\x07\x03\x02hi")}, Part{7, 2, 3}},
		"16-bit reference": {Message{ESMClass: 0x40, Short: []byte("\x06\x08\x04\x01\x02\x03\x02hi")}, Part{0x102, 2, 3}},
		"after a port":     {Message{ESMClass: 0x40, Short: []byte("\x09\x04\x02\x01\x01\x00\x03\x07\x03\x02hi")}, Part{7, 2, 3}},
		"UDH in a payload": {Message{ESMClass: 0x40, TLVs: []TLV{{0x0424, []byte("\x05\x00\x03\x07\x03\x02hi")}}}, Part{7, 2, 3}},
		"part 4 of 3":      {Message{ESMClass: 0x40, Short: []byte("\x05\x00\x03\x07\x03\x04hi")}, whole},
		"SAR":              {Message{Short: []byte("hi"), TLVs: sar}, Part{0x102, 2, 3}},
	} {
		if got := c.m.Content(); string(got.Data) != "hi" || got.Part != c.want {
			t.Errorf("%s: %+v; want part %+v", name, got, c.want)
		}
	}
}

var receiptTexts = map[string]Receipt{
	"id:0001715004 sub:001 dlvrd:001 submit date:2612200900 done date:2612200901 stat:DELIVRD err:000 text:Hi": {
		ID: "0001715004", State: "DELIVRD", Code: "000",
	},
	"id: 77 sub: 001 dlvrd: 000 submit date: 2612200900 done date: 2612200901 seen date: stat: UNDELIV err: 26 text: ": {
		ID: "77", State: "UNDELIV", Code: "26",
	},
	"id:501 stat:DELIVRD": {ID: "501", State: "DELIVRD"},
	"id:501 done date:0000000000 stat:FAILED err:009 Text:":   {ID: "501", State: "FAILED", Code: "009"},
	"Stat:expired\r\nID:00C0FFEE\x00":                         {ID: "00C0FFEE", State: "EXPIRED"},
	"id:a:b done date:2026-12-20 09:00:01 stat:DELIVRD":       {ID: "a:b", State: "DELIVRD"},
	"id:1 stat:UNDELIV err: text:id:2 stat:DELIVRD":           {ID: "1", State: "UNDELIV"},
	"id:1 stat:UNDELIV err: done date:2612200901":             {ID: "1", State: "UNDELIV"},
	"\x00i\x00d\x00:\x001\x00 \x00s\x00t\x00a\x00t\x00:\x00X": {ID: "1", State: "X"},

	"":                        {},
	"id:501":                  {},
	"id: stat:DELIVRD":        {},
	"msgid:501 stat:DELIVRD":  {},
	"id:1 text: stat:DELIVRD": {},
}

func TestReceiptText(t *testing.T) {
	for text, want := range receiptTexts {
		got, err := (&Message{ESMClass: 0x04, Short: []byte(text)}).Receipt()
		if got != want || errors.Is(err, ErrMalformed) != (want == Receipt{}) {
			t.Errorf("%q: %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestReceiptTLVsWin(t *testing.T) {
	tlvs := []TLV{{0x1501, []byte("?")}, {0x001E, []byte("1a2b\x00")}, {0x0427, []byte{5}}, {0x0423, []byte{3, 0, 27}}}
	for text, overruled := range map[string]string{"": "", "id:6699 stat:DELIVRD err:000": "DELIVRD"} {
		m := Message{Short: []byte(text), TLVs: tlvs}
		got, err := m.Receipt()
		if want := (Receipt{ID: "1a2b", State: "UNDELIV", Overruled: overruled, Code: "27"}); !m.IsReceipt() || got != want || err != nil {
			t.Errorf("with the text %q: %+v, %v", text, got, err)
		}
	}
}

func TestASubscriberCannotTypeAReceipt(t *testing.T) {
	if m := (Message{Short: []byte("id:501 stat:DELIVRD")}); m.IsReceipt() {
		t.Error("taken for a receipt")
	}
}

func FuzzPDU(f *testing.F) {
	m := Message{Source: Address{1, 1, "7701"}, ESMClass: 0x04}
	m.SetSAR(Part{1, 1, 2}, []byte("id:1 stat:DELIVRD"))
	f.Add(pdu{command: deliverSM, body: m.encode()}.appendTo(nil))
	m.SetUDH(Part{1, 1, 2}, []byte("hi"))
	f.Add(pdu{command: deliverSM, body: m.encode()}.appendTo(nil))
	f.Add(pdu{command: dataSM, body: []byte(dataSMReceipt)}.appendTo(nil))
	f.Add(pdu{command: deliverSM, body: append(m.encode(), "\x04\x24\x00\x08abc"...)}.appendTo(nil))
	f.Add([]byte("HTTP/1.1 400 Bad Request\r\n"))

	f.Fuzz(func(t *testing.T, wire []byte) {
		p, err := readPDU(bufio.NewReader(bytes.NewReader(wire)))
		if err != nil {
			return
		}
		if !bytes.HasPrefix(wire, p.appendTo(nil)) {
			t.Fatalf("read %+v", p)
		}
		m, err := decodeMessage(p)
		if err != nil {
			return
		}
		_, _ = m.Receipt()
		if part := m.Content().Part; part.Number < 1 || part.Number > part.Total {
			t.Fatalf("part %+v", part)
		}
		m.Cut = false
		if again, err := decodeMessage(pdu{command: deliverSM, body: m.encode()}); !reflect.DeepEqual(again, m) {
			t.Fatalf("%+v came back as %+v, %v", m, again, err)
		}
	})
}

func FuzzReceipt(f *testing.F) {
	for text := range receiptTexts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := (&Message{Short: []byte(text)}).Receipt()
		if err == nil && (r.ID == "" || r.State == "" || strings.ContainsAny(r.ID, blanks)) {
			t.Fatalf("read %+v", r)
		}
		// Whatever the user's text is, it changes nothing.
		r, err = (&Message{Short: []byte("id:7 stat:UNDELIV err:1 text:" + text)}).Receipt()
		if r != (Receipt{ID: "7", State: "UNDELIV", Code: "1"}) {
			t.Fatalf("read %+v, %v", r, err)
		}
	})
}
