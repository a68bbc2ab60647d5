package smpp

import (
	"bytes"
	"errors"
	"strings"
	"testing"
)

func decoded(body []byte) (*Message, error) {
	return decodeMessage(pdu{command: deliverSM, body: body})
}

func TestDamagedTails(t *testing.T) {
	text := (&Message{Short: []byte("hello")}).encode()
	empty := new(Message).encode()
	for name, c := range map[string]struct {
		body, want string
		cut        bool
	}{
		"a cut TLV":             {string(text) + "\x15\x01\x00\x08abc", "hello", false},
		"half a TLV's header":   {string(text) + "\x15\x01", "hello", false},
		"a cut short_message":   {string(text[:len(text)-2]), "hel", true},
		"a cut payload":         {string(empty) + "\x04\x24\x00\x08abc", "abc", true},
		"the same after a text": {string(text) + "\x04\x24\x00\x08abc", "hello", false},
	} {
		if m, err := decoded([]byte(c.body)); err != nil || string(m.Content().Data) != c.want || m.Cut != c.cut {
			t.Errorf("%s: %+v, %v", name, m, err)
		}
	}
	for n := range len(text) - len("hello") + 1 {
		if m, err := decoded(text[:n]); !errors.Is(err, ErrMalformed) {
			t.Errorf("%d octets with no text: %+v, %v", n, m, err)
		}
	}
}

func TestACutIDNamesNoJob(t *testing.T) {
	for text, want := range map[string]string{"stat:DELIVRD id:12345": "", "id:12345 stat:DELIVRD err:000": "12345"} {
		body := (&Message{ESMClass: 0x04, Short: []byte(text)}).encode()
		m, err := decoded(body[:len(body)-2])
		if err != nil {
			t.Fatal(err)
		}
		if r, _ := m.Receipt(); r.ID != want {
			t.Errorf("%q: read %+v", text, r)
		}
	}
}

func TestAnnouncedHeaders(t *testing.T) {
	long := strings.Repeat("Hello. ", 20)
	for _, c := range []struct {
		coding     uint8
		data, want string
	}{
		{0, "STOP", "STOP"}, {0, long, long}, {0, "\x09hi", "\x09hi"}, {0, "", ""},
		{8, "\x00h\x00i", "\x00h\x00i"}, {8, "\x04\x36\x04\x36\x04\x36", "\x04\x36\x04\x36\x04\x36"},
		{0, "\x00hi", "hi"}, {0, "\x03\x00\x03\x07hi", "hi"}, // empty, and damaged within
	} {
		if got := (&Message{ESMClass: 0x40, DataCoding: c.coding, Short: []byte(c.data)}).Content(); string(got.Data) != c.want {
			t.Errorf("%q: got %q, want %q", c.data, got.Data, c.want)
		}
	}
	// What follows the 105 octets that an "i" would announce must not pass for the receipt.
	for _, header := range []string{"", "\x05\x00\x03\x07\x03\x02"} {
		text := header + "id:1 stat:UNDELIV text:" + strings.Repeat(" ", 100) + "id:2 stat:DELIVRD"
		if got, err := (&Message{ESMClass: 0x44, Short: []byte(text)}).Receipt(); got != (Receipt{ID: "1", State: "UNDELIV"}) {
			t.Errorf("header %q: %+v, %v", header, got, err)
		}
	}
}

func TestTypesOfMessage(t *testing.T) {
	// Whether it is a receipt, with a receipt's text and with any other.
	for class, want := range map[uint8][2]bool{
		0x00: {}, 0x10: {}, 0x18: {}, 0x08: {true, false}, 0x04: {true, true}, 0x20: {true, true},
	} {
		for i, text := range []string{"id:1 stat:DELIVRD", "yes"} {
			if got := (&Message{ESMClass: class, Short: []byte(text)}).IsReceipt(); got != want[i] {
				t.Errorf("esm_class %#x with %q: %t", class, text, got)
			}
		}
	}
}

// A whole receipt stays readable whatever follows it, and a cut one names no other id.
func FuzzDamagedTail(f *testing.F) {
	f.Add([]byte("\x15\x01\x00\x08abc"), uint8(0), false)
	f.Add([]byte("\x04\x24\xFF\xFFid:9"), uint8(20), true)
	f.Add([]byte("\x00\x1E\x00\x09"), uint8(45), true)
	f.Fuzz(func(t *testing.T, tail []byte, cut uint8, udh bool) {
		whole := Message{ESMClass: 0x04, Short: []byte("stat:DELIVRD id:501 err:000"), TLVs: []TLV{
			{tagReceiptedID, []byte("501\x00")}, {tagMessageState, []byte{2}},
		}}
		if udh {
			whole.ESMClass |= esmUDH
		}
		body := whole.encode()
		m, err := decoded(append(bytes.Clone(body), tail...))
		if err != nil {
			t.Fatal(err)
		}
		if r, err := m.Receipt(); r.ID != "501" || r.State != "DELIVRD" {
			t.Fatalf("read %+v, %v", r, err)
		}
		if m, err = decoded(body[:max(len(body)-int(cut), 0)]); err != nil {
			return
		}
		if r, err := m.Receipt(); err == nil && r.ID != "501" {
			t.Fatalf("read %+v", r)
		}
	})
}
