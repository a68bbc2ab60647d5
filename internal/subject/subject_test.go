package subject

import "testing"

func TestStatus(t *testing.T) {
	for id, want := range map[string]string{
		"order-1042": "sms.status.order-1042",
		"a.b *>":     "sms.status.a%2Eb%20%2A%3E",
		"100%":       "sms.status.100%25",
		"ж\r\n":      "sms.status.%D0%B6%0D%0A",
	} {
		if got := Default.Status("", id); got != want {
			t.Errorf("Status(%q) = %q, want %q", id, got, want)
		}
	}
}

func TestStream(t *testing.T) {
	if got := Prefix("acme.sms").Stream("STATUS"); got != "ACME_SMS_STATUS" {
		t.Errorf("got %q", got)
	}
}
