package smpp

import (
	"bufio"
	"context"
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
)

// obliging is a Service that takes every submit.
type obliging struct{ desk }

func (obliging) Submit(context.Context, *Submit) (string, error) { return "1", nil }

// FuzzServer plays any bytes to a server. What it writes must be responses, and it must end.
func FuzzServer(f *testing.F) {
	bind := pdu{bindTransceiver, 0, 1, []byte(bindBody("secret"))}.appendTo(nil)
	f.Add(bind)
	for c, body := range map[command]string{
		submitSM: string(submitBody(0x40, "\x05\x00\x03\x09\x03\x02hi", "")), dataSM: dataSMReceipt,
		querySM: "known\x00", cancelSM: "\x00known\x00", unbind: "",
	} {
		f.Add(pdu{c, 0, 2, []byte(body)}.appendTo(slices.Clip(bind)))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		ours, theirs := net.Pipe()
		read := make(chan struct{})
		go func() {
			defer close(read)
			for r := bufio.NewReader(theirs); ; {
				p, err := readPDU(r)
				if errors.Is(err, errBadLength) || err == nil && p.command&response == 0 && p.command != unbind {
					t.Errorf("the server wrote %+v, %v", p, err)
				}
				if err != nil {
					return
				}
			}
		}()
		go func() {
			_, _ = theirs.Write(wire) // the server may hang up first
			theirs.Close()
		}()
		cfg := Config{Window: 1, Timeout: patience, EnquireLink: time.Hour, Log: zap.NewNop()}
		if s, err := Accept(t.Context(), ours, cfg, func(Login) (Service, error) { return obliging{}, nil }); err == nil {
			<-s.Context().Done()
			s.Close(t.Context())
		}
		<-read
	})
}
