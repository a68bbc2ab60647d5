//go:build debian

package smpp

import (
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// interopTexts hold every character of GSM 03.38 but the form feed and the line
// ends, and cuts next to an escape and a surrogate pair.
var interopTexts = []string{
	"@£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿" +
		"abcdefghijklmnopqrstuvwxyzäöñüà^{}\\[~]|€",
	"Сәлем 🚀",
	strings.Repeat("x", 152) + "€" + strings.Repeat("y", 10),
	strings.Repeat("ж", 66) + "🚀" + strings.Repeat("я", 70),
	"reply",
}

// sendInteropTexts returns the ids of all their submits.
func sendInteropTexts(t *testing.T, p *Provider, conn providers.Conn) (ids []string) {
	for _, s := range interopTexts {
		for _, submit := range providertest.Submits(t, p, text(s)) {
			res := conn.Send(t.Context(), []providers.Submit{submit})[0]
			if res.Err != nil {
				t.Fatalf("%q: %v", s, res.Err)
			}
			ids = append(ids, res.ID)
		}
	}
	return ids
}

func TestNetSMPP(t *testing.T) {
	for concat, bind := range map[string]string{"udh": "transceiver", "sar": "pair", "payload": "transceiver"} {
		t.Run(concat+" "+bind, func(t *testing.T) {
			port, lines := startPerlSMSC(t)
			cfg := account()
			cfg.Addr, cfg.Concat, cfg.Bind = "127.0.0.1:"+strconv.Itoa(port), concat, bind
			p, inbox := mustNew(t, cfg), new(providertest.Inbox)
			conn := providertest.Connect(t, p, inbox)
			ids := sendInteropTexts(t, p, conn)
			providertest.Await(t, "receipts and a reply", func() bool {
				return len(inbox.Receipts()) == len(ids) && len(inbox.Messages()) == 1
			})
			conn.Close(t.Context())

			for _, id := range ids {
				if !slices.ContainsFunc(inbox.Receipts(), func(r message.Receipt) bool { return r.ProviderID == id && r.Status == message.Delivered }) {
					t.Errorf("no receipt for %s in %+v", id, inbox.Receipts())
				}
			}
			if got := inbox.Messages()[0]; got.Text != "да" || got.From != esmetest.To {
				t.Errorf("the reply is %+v", got)
			}

			want := map[string]int{"transceiver": 1, "alive": 1, "unbind": 1}
			if bind == "pair" {
				want = map[string]int{"transmitter": 1, "receiver": 1, "alive": 2, "unbind": 2}
			}
			want["submit"], want["ack"] = len(ids), len(ids)+1
			if pdus, texts := readPerlReport(t, lines); !maps.Equal(pdus, want) || !slices.Equal(texts, interopTexts) {
				t.Errorf("Net::SMPP saw %v and %q,\nwant %v and %q", pdus, texts, want, interopTexts)
			}
		})
	}
}

func startPerlSMSC(t *testing.T) (port int, lines *json.Decoder) {
	cmd := exec.CommandContext(t.Context(), "perl", "testdata/smsc.pl", providertest.Password)
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // it may have been killed
	lines = json.NewDecoder(out)
	if err := lines.Decode(&port); err != nil {
		t.Fatalf("smsc.pl gave no port (is libnet-smpp-perl installed?): %v", err)
	}
	return port, lines
}

// readPerlReport counts the PDUs by kind, and joins the parts of the submits.
func readPerlReport(t *testing.T, lines *json.Decoder) (pdus map[string]int, texts []string) {
	pdus = map[string]int{}
	joined := ""
	for lines.More() {
		var line struct {
			PDU, From, To, Text string
			Part, Of            int
		}
		if err := lines.Decode(&line); err != nil {
			t.Fatal(err)
		}
		if pdus[line.PDU]++; line.PDU != "submit" {
			continue
		}
		if line.From != providertest.From || "+"+line.To != esmetest.To {
			t.Errorf("a submit from %q to %q", line.From, line.To)
		}
		if joined += line.Text; line.Part == line.Of {
			texts, joined = append(texts, joined), ""
		}
	}
	return pdus, texts
}
