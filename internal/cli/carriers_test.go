package cli

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

func TestFlashAndTLVsReachTheSMSC(t *testing.T) {
	t.Parallel()
	seen, refuse := make(chan string, 10), make(chan struct{}, 1)
	r, _ := apptest.Simple(t, smscsim.Options{Script: func(m smscsim.Submit, v *smscsim.Verdict) {
		seen <- fmt.Sprintf("%t %s %s %x", m.Flash, m.TLVs[0x1400], m.TLVs[0x1401], m.TLVs[0x1402])
		select {
		case <-refuse:
			v.Status = 0x0B
		default:
		}
	}}, "tlvs: {0x1400: 1201}")
	sh := shell{t: t, flags: []string{"--nats", r.NATSURL()}}
	arrived := func(id string) {
		t.Helper()
		sh.expect(exitOK, "delivered", "watch", id)
		if n := len(seen); n == 0 {
			t.Fatalf("%s never came", id)
		}
		for len(seen) > 0 {
			if got := <-seen; got != "true 1201 1107 00ff" {
				t.Errorf("%s came as %q", id, got)
			}
		}
	}

	// Through a timer, a queue and the dead letters.
	refuse <- struct{}{}
	soon := time.Now().Add(300 * time.Millisecond).Format(time.RFC3339Nano)
	sh.expect(exitOutcome, "failed", "send", "+77015550101", "Hi", "--id", "a", "--send-at", soon, "--wait",
		"--flash", "--tlv", "0x1401=1107", "--tlv", "0x1402=hex:00ff")
	sh.expect(exitOK, "a~replay1", "replay", "a")
	arrived("a~replay1")

	const tlvs = `{"0x1401": "1107", "0x1402": {"hex": "00ff"}}`
	file := tempFile(t, `id,to,text,flash,tlvs`+"\n"+`b,+77015550101,Hi,yes,"`+strings.ReplaceAll(tlvs, `"`, `""`)+`"`)
	sh.expect(exitOK, "1 message", "send", "--file", file)
	arrived("b")

	resp, err := http.Post(r.HTTPURL()+"/v1/messages", "application/json",
		strings.NewReader(`{"id": "c", "to": "+77015550101", "text": "Hi", "flash": true, "tlvs": `+tlvs+`}`))
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	arrived("c")
}

func TestBadTLVFlags(t *testing.T) {
	for value, says := range map[string]string{"0x1401": "TAG=TEXT", "0x1401=": "TAG=TEXT", "dlt=1": "no number", "1=hex:f": "pairs"} {
		shell{t: t}.expect(exitUsage, says, "send", "+77015550101", "Hi", "--dry-run", "--tlv", value)
	}
}

func TestCheckWarnsAndRoutePassesOver(t *testing.T) {
	sh := shell{t: t, flags: []string{"-c", tempFile(t, `providers:
  push: {type: rapporto, addr: "127.0.0.1:2775", system_id: a, service_type: TOOLONG8}`)}}
	const warning = "providers.push.service_type: has 8 characters, and SMPP 3.4 allows 5"
	sh.expect(exitOK, "warning: "+warning, "check")
	sh.expect(exitOK, `"warnings":["`+warning, "check", "--json")
	sh.expect(exitUsage, "push cannot send flash", "route", "+77015550101", "--flash")
}
