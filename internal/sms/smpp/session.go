package smpp

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"go.uber.org/zap"
)

// Mode is the direction of a bind.
type Mode command

// The modes.
const (
	Transceiver = Mode(bindTransceiver)
	Transmitter = Mode(bindTransmitter)
	Receiver    = Mode(bindReceiver)
)

// Config describes a bind. The server's end needs only Window, the times and Log.
type Config struct {
	Addr string
	TLS  *tls.Config // nil for plain TCP

	SystemID, Password, SystemType string
	// AddressRange names the addresses whose messages the bind asks for.
	AddressRange string

	// Window is the number of our messages that may be unanswered at once.
	Window int
	// Timeout bounds the dial, each write, each wait for a response and each call
	// of Deliver or of a Service.
	Timeout     time.Duration
	EnquireLink time.Duration
	// Grace is how long the peer's unbind waits for what is open.
	Grace time.Duration

	// Deliver takes each deliver_sm and data_sm; many calls run at once. The SMSC
	// gets an acknowledgement for nil, a permanent error for ErrMalformed, and a
	// temporary one for any other error.
	Deliver func(context.Context, *Message) error
	Log     *zap.Logger
}

var (
	errClosed = errors.New("the bind was closed")
	// These follow the peer's name.
	errUnbound   = errors.New("unbound")
	errForgotten = errors.New("no longer knows the bind")
	errHungUp    = errors.New("closed the connection")
)

// side is how the two ends of a bind differ.
type side struct {
	peer string
	// sends is the command that carries our messages.
	sends command
	// busy asks the peer to repeat a request later, once maxOpen of its are unanswered.
	busy    Status
	maxOpen int
	// handler returns what answers a request, or nil if this end takes none such. Only
	// the reader calls it, in the order in which the requests came.
	handler func(pdu) handler
}

// did says what the peer did.
func (s side) did(what error) error { return fmt.Errorf("%s %w", s.peer, what) }

// Session is one bind. It does not rebind: once its context ends, it is of no more use.
type Session struct {
	side
	cfg Config
	// conn is tcp, or TLS over it. Hanging up closes tcp, which cannot block.
	conn, tcp net.Conn
	ctx       context.Context // ends with the bind, and holds the cause
	cancel    context.CancelCauseFunc
	// usable ends earlier than ctx, when the bind starts to wind down.
	usable context.Context
	retire context.CancelCauseFunc
	loops  sync.WaitGroup

	window chan struct{} // holds a token per unanswered message of ours
	wake   chan struct{} // tells the writer that there is work
	tasks  chan handler
	idle   chan struct{} // closed once leaving, with nothing left open

	mu       sync.Mutex
	sequence uint32
	pending  map[uint32]*request
	unsent   []*request
	replies  []byte // encoded responses that wait for the writer
	heard    traffic
	// open counts the peer's requests that are not yet answered, and workers the
	// goroutines that handle them.
	open, workers int
	leaving       bool  // no new messages either way
	unbinding     bool  // the peer has sent an unbind
	torn          bool  // the bind has ended, and the peer may lack a response
	lastWords     error // why to hang up once the replies are written
}

func newSession(end side, cfg Config) *Session {
	return &Session{
		side: end, cfg: cfg,
		window:  make(chan struct{}, cfg.Window),
		wake:    make(chan struct{}, 1),
		tasks:   make(chan handler, end.maxOpen),
		idle:    make(chan struct{}),
		pending: make(map[uint32]*request, cfg.Window),
	}
}

// run starts the writer and the reader.
func (s *Session) run(r *bufio.Reader) {
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.usable, s.retire = context.WithCancelCause(s.ctx)
	s.loops.Go(func() { s.end(s.write()) })
	s.loops.Go(func() { s.read(r) })
}

// Submission is a message on its way.
type Submission struct {
	session *Session
	request *request
	err     error // why there is no request
}

// Submit queues a message once the window has room: a submit_sm, or at the server's end
// a deliver_sm. Messages leave in the order in which they were queued.
func (s *Session) Submit(ctx context.Context, m *Message) Submission {
	select {
	case s.window <- struct{}{}:
		return Submission{session: s, request: s.start(ctx, s.sends, m.encode())}
	case <-ctx.Done():
		return Submission{err: notSent(ctx.Err())}
	}
}

// Wait returns the peer's id. The error is a [Status] if the peer refused, and wraps
// [ErrNotSent] if nothing left. After any other error the peer may have the message.
func (sub Submission) Wait(ctx context.Context) (id string, err error) {
	if sub.err != nil {
		return "", sub.err
	}
	body, err := sub.session.await(ctx, sub.request)
	return untilNUL(body), err
}

// Context ends once the bind takes no more submits, and its cause says why. What is
// open then may still finish, which Close waits for.
func (s *Session) Context() context.Context { return s.usable }

// Torn reports whether the bind has ended in such a way that the peer may lack a response.
func (s *Session) Torn() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.torn
}

// end hangs up and fails every open request. The first cause stays.
func (s *Session) end(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hangUp(cause)
}

// hangUp is end for a caller that holds mu.
func (s *Session) hangUp(cause error) {
	if s.ctx.Err() == nil {
		orderly := errors.Is(cause, errUnbound) || errors.Is(cause, errHungUp) || errors.Is(cause, errClosed)
		s.torn = !orderly || s.open > 0 || len(s.replies) > 0
	}
	s.cancel(cause)
	s.tcp.Close()
	for _, r := range s.pending {
		s.fail(r, context.Cause(s.ctx))
	}
}

// read never waits for anything but the socket, so that responses keep coming
// however slow a handler is. keepAlive is its deadline.
func (s *Session) read(r *bufio.Reader) {
	for {
		p, err := readPDU(r)
		switch {
		case err == nil:
			s.dispatch(p)
			continue
		case errors.Is(err, errBadLength):
			s.mu.Lock()
			s.sayLast(pdu{command: genericNack, status: statusBadLength}, err)
			s.mu.Unlock()
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			s.end(s.did(errHungUp))
		default:
			s.end(err)
		}
		return
	}
}

func (s *Session) dispatch(p pdu) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.heard.pdus++
	switch {
	case p.command&response != 0:
		s.answer(p)
	case p.command == enquireLink:
		s.reply(p.reply(statusOK))
	case p.command == unbind:
		s.heedUnbind(p)
	case p.command == alertNotification: // it has no response
	default:
		s.admit(p)
	}
}

// keepAlive enquires even on a busy bind, since some SMSCs count nothing else.
func (s *Session) keepAlive() {
	tick := time.NewTicker(s.cfg.EnquireLink)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			_, _ = s.call(s.ctx, enquireLink, nil) // its timeout ends a silent bind
		case <-s.ctx.Done():
			return
		}
	}
}
