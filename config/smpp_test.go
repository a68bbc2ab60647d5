package config

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/message"
)

func TestCarrierSettings(t *testing.T) {
	t.Setenv("ENTITY", "1201")
	p := mustParse(t, "default_region: in\n"+provider(`type: smpp, system_id: a, addr: ["a:1", "b:2"], bind: transmitter, dest_format: national,
  tlvs: {0x1400: "${ENTITY}", 5121: 007, "0x1402": {hex: 00ff}}`)).Providers["p"]
	if !slices.Equal(p.Hosts(), []string{"a:1", "b:2"}) || p.Connections != 2 || p.Receipts || p.DestCountry != "IN" || p.Warnings() != nil ||
		!maps.Equal(p.TLVs, message.TLVs{0x1400: "1201", 0x1401: "007", 0x1402: "\x00\xFF"}) {
		t.Errorf("got %+v", p)
	}
}

func TestBadCarrierSettings(t *testing.T) {
	for keys, want := range map[string]string{
		`addr: []`: "addr: is required", `addr: ["a:1", b]`: "addr[2]: must be host:port", `addr: "a:1, a:1"`: "a host twice",
		`tlvs: {dlt: x}`: "tlvs.dlt: has a tag", `tlvs: {1: {hex: 0}}`: "pairs", `tlvs: {1: {}}`: "must be text", `tlvs: {1: [a]}`: "single value",
		`tlvs: {0x020C: x}`: "smsq sets itself", `validity: never`: "validity: must be", `rate_per: sms`: "rate_per: must be",
		`dest_country: IN`: "only to dest_format", `dest_format: national, dest_country: India`: "two-letter",
		`receipt_states: {OK: sent}`: "receipt_states.OK: must be", `receipt_states: {OK: ""}`: "is required",
		`receipt_states: {"NOT SENT": undelivered}`: "is no state", `receipt_states: {default: undelivered}`: "is no state",
		`receipt_reasons: {6: barred}`: "receipt_reasons.6: must be",
	} {
		if !strings.HasPrefix(keys, "addr") {
			keys += `, addr: "a:1"`
		}
		if _, err := Parse([]byte(provider("type: smpp, system_id: a, " + keys))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for keys, want := range map[string]string{
		`addr: "a:1", service_type: TOOLONG8`:  "service_type: has 8 characters, and SMPP 3.4 allows 5",
		`addr: ["a:1", "b:1"], connections: 1`: "connections: is 1 for 2 hosts",
		`addr: "a:1", dest_format: national`:   "foreign numbers",
	} {
		got := mustParse(t, provider("type: smpp, system_id: a, "+keys)).Providers["p"].Warnings()
		if len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s: got %q, want %q", keys, got, want)
		}
	}
}
