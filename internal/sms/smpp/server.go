package smpp

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
)

const (
	// MaxOpenRequests is how many requests of a client's may be unanswered. It is
	// throttled beyond that.
	MaxOpenRequests = maxWorkers
	// maxBeforeBind is how many PDUs a client may take to bind.
	maxBeforeBind = 8
	// maxMessageID is the length of the longest message_id.
	maxMessageID = 64
	serverName   = "smsq"
)

// Login is a client's request to bind. Its strings may be longer than the standard allows.
type Login struct {
	Mode               Mode
	SystemID, Password string
}

// Service does what a bound client asks. Many calls run at once, but the parts of one
// message come one after the other. An error is answered as [StatusOf] says.
type Service interface {
	Submit(context.Context, *Submit) (id string, err error)
	Query(ctx context.Context, id string) (Outcome, error)
	Cancel(ctx context.Context, id string) error
	// Unreadable is told why a request was refused before it got that far.
	Unreadable(error)
}

// Accept waits for a client's bind, for as long as ctx allows, and asks admit about it.
// After an error the connection is closed.
func Accept(ctx context.Context, conn net.Conn, cfg Config, admit func(Login) (Service, error)) (_ *Session, err error) {
	tcp := conn
	if secure, ok := conn.(*tls.Conn); ok {
		tcp = secure.NetConn()
	}
	disarm := context.AfterFunc(ctx, func() { tcp.Close() })
	defer func() {
		if disarm(); err != nil {
			tcp.Close()
		}
	}()

	r := bufio.NewReaderSize(conn, readBuffer)
	p, err := awaitBind(conn, r)
	if err != nil {
		return nil, err
	}
	f := fields{rest: p.body}
	login := Login{Mode: Mode(p.command), SystemID: f.string(), Password: f.string()}
	f.string() // system_type
	c := &client{mode: login.Mode, turns: map[textKey]chan struct{}{}}
	clientVersion := f.octet()
	if f.overrun {
		err = statusBadLength.Because("the bind is cut short")
	} else {
		c.service, err = admit(login)
	}
	answer := p.reply(StatusOf(err))
	if err == nil {
		answer.body = appendString(nil, serverName)
		if clientVersion >= version {
			answer.body = append(answer.body, tagVersion>>8, tagVersion&0xFF, 0, 1, version)
		}
	}
	if _, failure := conn.Write(answer.appendTo(nil)); err != nil || failure != nil {
		return nil, errors.Join(err, failure)
	}
	if !disarm() {
		return nil, ctx.Err()
	}

	s := newSession(side{peer: "the client", sends: deliverSM, busy: Throttled, maxOpen: MaxOpenRequests, handler: c.handler}, cfg)
	s.conn, s.tcp = conn, tcp
	s.run(r)
	s.loops.Go(s.keepAlive)
	return s, nil
}

func awaitBind(conn net.Conn, r *bufio.Reader) (pdu, error) {
	for range maxBeforeBind {
		p, err := readPDU(r)
		var answer pdu
		switch {
		case errors.Is(err, errBadLength):
			_, _ = conn.Write(pdu{command: genericNack, status: statusBadLength}.appendTo(nil)) // err says more
			return p, err
		case err != nil, p.command.isBind():
			return p, err
		case p.command&response != 0:
			continue
		case p.command == enquireLink:
			answer = p.reply(statusOK)
		default:
			answer = p.reply(statusNotBound)
		}
		if _, err := conn.Write(answer.appendTo(nil)); err != nil {
			return p, err
		}
	}
	return pdu{}, fmt.Errorf("no bind among the client's first %d PDUs", maxBeforeBind)
}

// client is a bound client, as the server's end sees it.
type client struct {
	mode    Mode
	service Service

	mu sync.Mutex
	// turns has a channel for each long message with a part in hand, which is closed once
	// the latest part is answered.
	turns map[textKey]chan struct{}
}

type textKey struct {
	dest      string
	reference uint16
}

func (c *client) handler(p pdu) handler {
	switch {
	case p.command.isBind():
		return c.refuse(p, statusAlreadyBound.Because("the client is bound already"))
	case p.command != submitSM && p.command != dataSM && p.command != querySM && p.command != cancelSM:
		return nil
	case c.mode == Receiver:
		return c.refuse(p, statusNotBound.Because("the client is bound as a receiver"))
	case p.command == submitSM, p.command == dataSM:
		return c.submit(p)
	}

	f := fields{rest: p.body}
	if p.command == cancelSM {
		f.string() // service_type
	}
	id := f.string()
	switch {
	case f.overrun:
		return c.refuse(p, statusBadLength.Because("the PDU ends before its message_id"))
	case len(id) > maxMessageID:
		return c.refuse(p, BadMessageID.Because("the message_id is too long"))
	case p.command == cancelSM:
		return func(ctx context.Context) pdu { return p.reply(StatusOf(c.service.Cancel(ctx, id))) }
	}
	return func(ctx context.Context) pdu {
		outcome, err := c.service.Query(ctx, id)
		return p.replyWith(outcome.queryResponse(id), err)
	}
}

func (c *client) refuse(p pdu, why error) handler {
	return func(context.Context) pdu {
		c.service.Unreadable(why)
		return p.reply(StatusOf(why))
	}
}

func (c *client) submit(p pdu) handler {
	s, err := decodeSubmit(p)
	if err != nil {
		return c.refuse(p, err)
	}
	handle := func(ctx context.Context) pdu {
		id, err := c.service.Submit(ctx, s)
		return p.replyWith(appendString(nil, id), err)
	}
	if s.Part.Total == 1 {
		return handle
	}
	return c.inTurn(textKey{s.Dest.Value, s.Part.Reference}, handle)
}

// inTurn has a part wait for the one before it. Where a client uses a reference again at
// once, only their order tells which parts belong together.
func (c *client) inTurn(key textKey, handle handler) handler {
	c.mu.Lock()
	defer c.mu.Unlock()
	before, mine := c.turns[key], make(chan struct{})
	c.turns[key] = mine
	return func(ctx context.Context) pdu {
		if before != nil {
			<-before // a worker took it first, so its time is up first
		}
		answer := handle(ctx)
		c.mu.Lock()
		defer c.mu.Unlock()
		if close(mine); c.turns[key] == mine {
			delete(c.turns, key)
		}
		return answer
	}
}
