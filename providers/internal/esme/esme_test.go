package esme

import (
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

func TestCanonicalCodes(t *testing.T) {
	for code, want := range map[string]string{
		"0x58": "0x58", "0X58": "0x58", "88": "0x58", "088": "0x58", "0x00000058": "0x58", "00000058": "0x58",
		"0xb": "0x0B", "ab": "0xAB", "1280": "0x500", "default": "default",
		"throttled": "", "": "", "0": "", "-1": "", "0x100000000": "",
	} {
		got, err := canonicalCodes(map[string]providers.Rule{code: {}})
		if _, ok := got[want]; ok != (want != "") || ok != (err == nil) {
			t.Errorf("%q: got %v, %v; want %q", code, got, err, want)
		}
	}
	if _, err := canonicalCodes(map[string]providers.Rule{"88": {}, "0x58": {}}); err == nil || !strings.Contains(err.Error(), "twice") {
		t.Errorf("one code in two spellings: %v", err)
	}
}

func TestRecode(t *testing.T) {
	for _, c := range []struct {
		coding     uint8
		data, want string
	}{
		{0x00, "\x00", "@"}, {0x01, "@", "@"}, {0x03, "\xFC", "ü"}, {0x04, "\x00\xFF", "\x00ÿ"},
		{0x06, "\xD6", "ж"}, {0x07, "\xE0", "א"}, {0x08, "\x04\x36", "ж"},
		{0x10, "\x00", "@"}, {0x18, "\x04\x36", "ж"}, {0xC0, "\x00", "@"}, {0xE0, "\x04\x36", "ж"},
		{0x40, "\x00", "@"}, {0x58, "\x04\x36", "ж"}, {0xF1, "\x00", "@"}, {0xF5, "\xFF", "ÿ"},
	} {
		if got := smstext.Decode(recode(smpp.Content{Data: []byte(c.data)}, c.coding, message.GSM7)); got != c.want {
			t.Errorf("% X in coding %#x: %q, want %q", c.data, c.coding, got, c.want)
		}
	}
}

func TestReceipt(t *testing.T) {
	d := meanings{causes: map[int]Cause{27: {Reason: message.ReasonAbsentSubscriber}}}
	for _, c := range []struct {
		in     smpp.Receipt
		status message.Status
		reason message.Reason
	}{
		{smpp.Receipt{State: "DELIVRD", Code: "027"}, message.Delivered, ""},
		{smpp.Receipt{State: "ENROUTE"}, message.Pending, ""},
		{smpp.Receipt{State: "ACCEPTD"}, message.Pending, ""},
		{smpp.Receipt{State: "UNDELIV", Code: "027"}, message.Undelivered, message.ReasonAbsentSubscriber},
		{smpp.Receipt{State: "FAILED", Code: "X9"}, message.Undelivered, message.ReasonOther},
		{smpp.Receipt{State: "DELETED"}, message.Undelivered, message.ReasonOther},
		{smpp.Receipt{State: "REJECTD"}, message.Undelivered, message.ReasonBlocked},
		{smpp.Receipt{State: "EXPIRED", Code: "27"}, message.Expired, message.ReasonExpired},
		{smpp.Receipt{State: "UNKNOWN"}, message.Unknown, message.ReasonOther},
		{smpp.Receipt{State: "NOVEL"}, message.Pending, ""},
		{smpp.Receipt{State: "UNDELIV", Intermediate: true}, message.Pending, ""},
		{smpp.Receipt{State: "DELIVRD", Intermediate: true}, message.Delivered, ""},
	} {
		if got, _ := d.receipt(c.in); got.Status != c.status || got.Reason != c.reason || got.Code != c.in.Code {
			t.Errorf("%+v: got %+v, want %s and %q", c.in, got, c.status, c.reason)
		}
	}
}
