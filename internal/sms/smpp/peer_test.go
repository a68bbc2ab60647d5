package smpp

import (
	"bufio"
	"cmp"
	"context"
	"net"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	patience = 30 * time.Second
	// brief is a timeout that a test waits out. A bind must fit into it.
	brief = time.Second
)

// peer is the SMSC's end of a bound session, played PDU by PDU.
type peer struct {
	*testing.T
	session *Session
	logs    *observer.ObservedLogs
	conn    *net.TCPConn
	r       *bufio.Reader
}

func newPeer(t *testing.T, cfg Config) *peer {
	t.Parallel()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	core, logs := observer.New(zap.WarnLevel)
	cfg.Addr, cfg.Log = listener.Addr().String(), zap.New(core)
	cfg.Window, cfg.Timeout, cfg.EnquireLink = cmp.Or(cfg.Window, 4), cmp.Or(cfg.Timeout, patience), cmp.Or(cfg.EnquireLink, time.Hour)
	cfg.Grace = cmp.Or(cfg.Grace, time.Hour)

	p, bound := &peer{T: t, logs: logs}, make(chan error, 1)
	go func() {
		var err error
		p.session, err = Bind(t.Context(), Transceiver, cfg)
		bound <- err
	}()
	if p.conn, err = listener.AcceptTCP(); err != nil {
		t.Fatal(err)
	}
	_ = p.conn.SetDeadline(time.Now().Add(patience))
	p.r = bufio.NewReader(p.conn)
	p.answer(p.expect(bindTransceiver), 0, "smsc\x00")
	if err := <-bound; err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		p.conn.Close()
		p.session.Close(context.Background())
	})
	return p
}

func (p *peer) expect(c command) pdu {
	p.Helper()
	got, err := readPDU(p.r)
	if err != nil || got.command != c {
		p.Fatalf("read %s, %v; want %s", got.command, err, c)
	}
	return got
}

func (p *peer) expectStatus(c command, sequence uint32, status Status) {
	p.Helper()
	if got := p.expect(c); got.sequence != sequence || got.status != status {
		p.Fatalf("got %v for sequence %d, want %v for %d", got.status, got.sequence, status, sequence)
	}
}

func (p *peer) send(c command, status Status, sequence uint32, body string) {
	p.Helper()
	if _, err := p.conn.Write(pdu{c, status, sequence, []byte(body)}.appendTo(nil)); err != nil {
		p.Fatal(err)
	}
}

func (p *peer) answer(request pdu, status Status, body string) {
	p.Helper()
	p.send(request.command|response, status, request.sequence, body)
}

// expectQuiet shows that the bind is up, and has sent nothing that is still unread.
func (p *peer) expectQuiet() {
	p.Helper()
	p.send(enquireLink, 0, 999, "")
	p.expectStatus(enquireLink|response, 999, statusOK)
}

func (p *peer) expectEnd() error {
	p.Helper()
	select {
	case <-p.session.ctx.Done():
	case <-time.After(patience):
		p.Fatal("the bind did not end")
	}
	<-p.session.Context().Done()
	return context.Cause(p.session.Context())
}

type outcome struct {
	id  string
	err error
}

func (p *peer) submit(ctx context.Context) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		id, err := p.session.Submit(ctx, &Message{Short: []byte("hi")}).Wait(ctx)
		done <- outcome{id, err}
	}()
	return done
}

// submitted starts a submit and reads it off the wire.
func (p *peer) submitted() (pdu, <-chan outcome) {
	p.Helper()
	done := p.submit(p.Context())
	return p.expect(submitSM), done
}
