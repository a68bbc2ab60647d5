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

// Config describes a bind.
type Config struct {
	Addr string
	TLS  *tls.Config // nil for plain TCP

	SystemID, Password, SystemType string
	// AddressRange names the addresses whose messages the bind asks for.
	AddressRange string

	// Window is the number of submits that may be unanswered at once.
	Window int
	// Timeout bounds the dial, each write, each wait for a response and each call
	// of Deliver.
	Timeout     time.Duration
	EnquireLink time.Duration
	// Grace is how long an unbind of the SMSC's waits for open submits and deliveries.
	Grace time.Duration

	// Deliver takes each deliver_sm and data_sm; many calls run at once. The SMSC
	// gets an acknowledgement for nil, a permanent error for ErrMalformed, and a
	// temporary one for any other error.
	Deliver func(context.Context, *Message) error
	Log     *zap.Logger
}

var (
	errClosed    = errors.New("the bind was closed")
	errUnbound   = errors.New("the SMSC unbound")
	errForgotten = errors.New("the SMSC no longer knows the bind")
	errHungUp    = errors.New("the SMSC closed the connection")
)

// Session is one bind. It does not rebind: once its context ends, it is of no more use.
type Session struct {
	cfg Config
	// conn is tcp, or TLS over it. Hanging up closes tcp, which cannot block.
	conn, tcp net.Conn
	ctx       context.Context // ends with the bind, and holds the cause
	cancel    context.CancelCauseFunc
	// usable ends earlier than ctx, when the bind starts to wind down.
	usable context.Context
	retire context.CancelCauseFunc
	loops  sync.WaitGroup

	window     chan struct{} // holds a token per unanswered submit
	wake       chan struct{} // tells the writer that there is work
	deliveries chan pdu
	idle       chan struct{} // closed once leaving, with nothing left open

	mu       sync.Mutex
	sequence uint32
	pending  map[uint32]*request
	unsent   []*request
	replies  []byte // encoded responses that wait for the writer
	heard    traffic
	// delivering counts the deliveries that are not yet answered, and workers the
	// goroutines that handle them.
	delivering, workers int
	leaving             bool  // no new submits or deliveries
	unbinding           bool  // the SMSC has sent an unbind
	lastWords           error // why to hang up once the replies are written
}

// Bind connects and logs in; ctx bounds only that. If the SMSC refuses, the error
// wraps its [Status].
func Bind(ctx context.Context, mode Mode, cfg Config) (*Session, error) {
	s := &Session{
		cfg:        cfg,
		window:     make(chan struct{}, cfg.Window),
		wake:       make(chan struct{}, 1),
		deliveries: make(chan pdu, maxWaitingDeliveries),
		idle:       make(chan struct{}),
		pending:    make(map[uint32]*request, cfg.Window),
	}
	if err := s.dial(ctx); err != nil {
		return nil, err
	}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	s.usable, s.retire = context.WithCancelCause(s.ctx)
	s.loops.Go(func() { s.end(s.write()) })
	s.loops.Go(s.read)

	const version = 0x34
	body := appendString(appendString(appendString(nil, cfg.SystemID), cfg.Password), cfg.SystemType)
	body = appendString(append(body, version, 0, 0), cfg.AddressRange) // after addr_ton and addr_npi
	if _, err := s.call(ctx, command(mode), body); err != nil {
		s.end(err)
		s.loops.Wait()
		return nil, fmt.Errorf("bind to %s: %w", cfg.Addr, err)
	}
	s.loops.Go(s.keepAlive)
	return s, nil
}

func (s *Session) dial(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	if s.tcp, err = new(net.Dialer).DialContext(ctx, "tcp", s.cfg.Addr); err != nil {
		return err
	}
	s.conn = s.tcp
	if s.cfg.TLS == nil {
		return nil
	}
	settings := s.cfg.TLS.Clone()
	if settings.ServerName == "" {
		settings.ServerName, _, _ = net.SplitHostPort(s.cfg.Addr) // the dial has parsed it
	}
	secure := tls.Client(s.tcp, settings)
	if err := secure.HandshakeContext(ctx); err != nil {
		s.tcp.Close()
		return fmt.Errorf("TLS handshake with %s: %w", s.cfg.Addr, err)
	}
	s.conn = secure
	return nil
}

// Submission is a submit_sm on its way.
type Submission struct {
	session *Session
	request *request
	err     error // why there is no request
}

// Submit queues a submit_sm once the window has room. Submits leave in the order in
// which they were queued.
func (s *Session) Submit(ctx context.Context, m *Message) Submission {
	select {
	case s.window <- struct{}{}:
		return Submission{session: s, request: s.start(ctx, submitSM, m.encode())}
	case <-ctx.Done():
		return Submission{err: notSent(ctx.Err())}
	}
}

// Wait returns the SMSC's id. The error is a [Status] if the SMSC refused, and wraps
// [ErrNotSent] if nothing left. After any other error the SMSC may have the message.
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

// end hangs up and fails every open request. The first cause stays.
func (s *Session) end(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hangUp(cause)
}

// hangUp is end for a caller that holds mu.
func (s *Session) hangUp(cause error) {
	s.cancel(cause)
	s.tcp.Close()
	for _, r := range s.pending {
		s.fail(r, context.Cause(s.ctx))
	}
}

// read never waits for anything but the socket, so that responses keep coming
// however slow Deliver is. keepAlive is its deadline.
func (s *Session) read() {
	r := bufio.NewReaderSize(s.conn, 32<<10)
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
			s.end(errHungUp)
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
	case p.command == deliverSM, p.command == dataSM:
		s.admit(p)
	case p.command == enquireLink:
		s.reply(p.reply(statusOK))
	case p.command == unbind:
		s.heedUnbind(p)
	case p.command == alertNotification: // it has no response
	default:
		s.cfg.Log.Warn("the SMSC sent an unknown PDU", zap.Stringer("command_id", p.command))
		s.reply(pdu{command: genericNack, status: statusBadCommand, sequence: p.sequence})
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
