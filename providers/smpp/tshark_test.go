//go:build debian

package smpp

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

func TestTshark(t *testing.T) {
	for _, concat := range []string{"udh", "sar", "payload"} {
		t.Run(concat, func(t *testing.T) {
			cfg := account()
			cfg.Concat = concat
			smsc := esmetest.Start(t, &cfg, smscsim.Options{})
			var recorded <-chan []byte
			cfg.Addr, recorded = record(t, smsc.Addr())
			p := mustNew(t, cfg)
			conn := providertest.Connect(t, p, new(providertest.Inbox))
			submits := len(sendInteropTexts(t, p, conn))
			providertest.Await(t, "acknowledgements", func() bool { return smsc.Stats().Unacknowledged == 0 })
			conn.Close(t.Context())

			commands, texts := map[string]int{}, ""
			for _, fields := range dissect(t, <-recorded) {
				if len(fields["_ws.malformed"])+len(fields["_ws.expert"]) > 0 {
					t.Errorf("tshark objects to %v", fields)
				}
				command := strings.Join(fields["smpp.command_id"], "")
				commands[command]++
				if command == "0x00000004" && !slices.Equal(fields["smpp.destination_addr"], []string{esmetest.To[1:]}) {
					t.Errorf("the recipient is wrong in %v", fields)
				}
				texts += strings.Join(fields["smpp.message_text"], "")
			}
			want := map[string]int{"0x00000009": 1, "0x00000004": submits, "0x80000005": submits, "0x00000006": 1}
			if fmt.Sprint(commands) != fmt.Sprint(want) {
				t.Errorf("tshark saw %v, want %v", commands, want)
			}
			if want := strings.Join(interopTexts, ""); texts != want {
				t.Errorf("tshark read\n%q, want\n%q", texts, want)
			}
		})
	}
}

func TestTsharkReadsWhatCarriersDemand(t *testing.T) {
	cfg := account()
	cfg.Bind, cfg.AddressRange, cfg.Validity, cfg.DestFormat = "transmitter", "5432", "absolute", "national"
	cfg.TLVs = message.TLVs{0x1400: "1201"}
	smsc := esmetest.Start(t, &cfg, smscsim.Options{})
	var recorded <-chan []byte
	cfg.Addr, recorded = record(t, smsc.Addr())
	p := mustNew(t, cfg)
	conn := providertest.Connect(t, p, new(providertest.Inbox))
	deadline := time.Now().Add(time.Hour).UTC()
	for _, s := range []string{"a@b", "жж"} {
		m := text(s)
		m.Flash, m.TLVs, m.Deadline = true, &message.TLVs{0x1401: "\x00\xFF"}, deadline
		if err := conn.Send(t.Context(), providertest.Submits(t, p, m))[0].Err; err != nil {
			t.Fatal(err)
		}
	}
	smsc.Unbind()

	// Wireshark 4.0 shows the text of these two codings only as octets.
	submit := func(octets, coding string) map[string]string {
		return map[string]string{
			"smpp.command_id": "0x00000004", "smpp.destination_addr": "7015550101", "smpp.dest_addr_ton": "0x02",
			"smpp.validity_period": deadline.Format("Jan _2, 2006 15:04:05") + ".000000000 UTC",
			"smpp.data_coding":     coding, "smpp.message": octets,
			"smpp.opt_param_tag": "0x1400 0x1401", "smpp.vendor_op": "31323031 00ff",
		}
	}
	want := []map[string]string{
		{"smpp.command_id": "0x00000002", "smpp.address_range": "5432"},
		submit("610062", "0x10"), submit("04360436", "0x18"),
		{"smpp.command_id": "0x80000006"},
	}
	got := dissect(t, <-recorded, append(slices.Collect(maps.Keys(want[1])), "smpp.address_range")...)
	if len(got) != len(want) {
		t.Fatalf("tshark saw %v", got)
	}
	for i, fields := range want {
		fields["_ws.malformed"], fields["_ws.expert"] = "", ""
		for name, value := range fields {
			if read := strings.Join(got[i][name], " "); read != value {
				t.Errorf("PDU %d: %s is %q, want %q", i+1, name, read, value)
			}
		}
	}
}

// record relays one connection, and yields what the client wrote once it is over.
func record(t *testing.T, target string) (addr string, recorded <-chan []byte) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, err := net.Dial("tcp", target)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	done := make(chan []byte, 1)
	go func() {
		defer server.Close()
		var written bytes.Buffer
		if client, err := listener.Accept(); err == nil {
			defer client.Close()
			go func() { _, _ = io.Copy(client, server) }()
			_, _ = io.Copy(server, io.TeeReader(client, &written))
		}
		done <- written.Bytes()
	}()
	return listener.Addr().String(), done
}

// dissect writes a capture with one PDU to a packet, which takes no privileges,
// and returns the fields that tshark finds in each.
func dissect(t *testing.T, stream []byte, more ...string) (packets []map[string][]string) {
	var dump bytes.Buffer
	for len(stream) > 0 {
		n := binary.BigEndian.Uint32(stream)
		fmt.Fprintf(&dump, "000000 % x\n", stream[:n])
		stream = stream[n:]
	}
	capture := filepath.Join(t.TempDir(), "smpp.pcap")
	convert := exec.CommandContext(t.Context(), "text2pcap", "-T", "40000,2775", "-", capture)
	convert.Stdin = &dump
	if out, err := convert.CombinedOutput(); err != nil {
		t.Fatalf("text2pcap: %v\n%s", err, out)
	}

	args := []string{"-n", "-r", capture, "-d", "tcp.port==2775,smpp",
		"-o", "smpp.decode_sms_over_smpp:GSM 7-bit", "-o", "smpp.gsm7_unpacked:TRUE", "-T", "json",
		"-e", "smpp.command_id", "-e", "smpp.destination_addr", "-e", "smpp.message_text",
		"-e", "_ws.malformed", "-e", "_ws.expert"}
	for _, field := range more {
		if !slices.Contains(args, field) {
			args = append(args, "-e", field)
		}
	}
	out, err := exec.CommandContext(t.Context(), "tshark", args...).Output()
	// Wireshark 4.0 reads strict UCS-2, and prints each half of a pair on its own.
	out = bytes.ReplaceAll(out, []byte("\xED\xA0\xBD\xED\xBA\x80"), []byte("🚀"))
	var decoded []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	if err == nil {
		err = json.Unmarshal(out, &decoded)
	}
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	for _, packet := range decoded {
		packets = append(packets, packet.Source.Layers)
	}
	return packets
}
