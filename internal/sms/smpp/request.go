package smpp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"
)

// ErrNotSent is wrapped by the error of a request of which no byte left.
var ErrNotSent = errors.New("not sent")

func notSent(cause error) error { return fmt.Errorf("%w: %w", ErrNotSent, cause) }

// request is a PDU of ours that awaits its response. Session.mu guards it until
// done is closed.
type request struct {
	pdu
	timer   *time.Timer
	heard   traffic // as it stood when the request was made
	written bool    // the writer has taken it

	done   chan struct{}
	answer []byte
	err    error
}

// traffic counts what has come from the peer.
type traffic struct{ pdus, messageResponses uint64 }

// call makes a request and returns the body of its response.
func (s *Session) call(ctx context.Context, c command, body []byte) ([]byte, error) {
	return s.await(ctx, s.start(ctx, c, body))
}

func (s *Session) await(ctx context.Context, r *request) ([]byte, error) {
	select {
	case <-r.done:
		return r.answer, r.err
	case <-ctx.Done():
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isPending(r) {
		if r.written {
			// It keeps its place in the window until the peer answers or time runs out.
			return nil, ctx.Err()
		}
		s.fail(r, ctx.Err())
	}
	return r.answer, r.err
}

// start queues a request for the writer. A message comes with a token of the window,
// which is given back when the request ends.
func (s *Session) start(ctx context.Context, c command, body []byte) *request {
	r := &request{pdu: pdu{command: c, body: body}, done: make(chan struct{})}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sequence = s.sequence%maxSequence + 1
	r.sequence, r.heard = s.sequence, s.heard
	r.timer = time.AfterFunc(s.cfg.Timeout, func() { s.expire(r) })
	s.pending[r.sequence] = r

	switch err := cmp.Or(ctx.Err(), context.Cause(s.ctx)); {
	case err != nil:
		s.fail(r, err)
	case s.leaving && r.command == s.sends:
		s.fail(r, context.Cause(s.usable))
	default:
		s.unsent = append(s.unsent, r)
		s.wakeWriter()
	}
	return r
}

// expire ends a request whose time is up, and the bind too if the peer has been
// silent all that while. For a message only the answers to other messages count as
// a sign of life: a wedged SMSC often still answers enquire_link.
func (s *Session) expire(r *request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isPending(r) {
		return
	}
	err := fmt.Errorf("no response from %s in %s", s.peer, s.cfg.Timeout)
	if s.heard == r.heard || r.command == s.sends && s.heard.messageResponses == r.heard.messageResponses {
		s.hangUp(err)
		return
	}
	s.fail(r, err)
}

// The callers of the methods below hold mu.

func (s *Session) isPending(r *request) bool { return s.pending[r.sequence] == r }

// answer ends the request that a response or a generic_nack names.
func (s *Session) answer(p pdu) {
	r := s.pending[p.sequence]
	if r == nil || !r.written || p.command != genericNack && p.command != r.command|response {
		s.cfg.Log.Warn(s.peer+" answered no open request", zap.Stringer("command_id", p.command),
			zap.String("command_status", p.status.Code()), zap.Uint32("sequence", p.sequence))
		return
	}
	if r.command == s.sends {
		s.heard.messageResponses++
	}
	switch {
	case p.status != statusOK:
		r.err = p.status
	case p.command == genericNack:
		r.err = statusUnknownError
	default:
		r.answer = p.body
	}
	if p.status == statusNotBound && (r.command == s.sends || r.command == enquireLink) {
		s.heedForgotten()
	}
	s.finish(r)
}

// fail ends a request that has no response.
func (s *Session) fail(r *request, cause error) {
	r.err = cause
	if !r.written {
		r.err = notSent(cause)
	}
	s.finish(r)
}

func (s *Session) finish(r *request) {
	delete(s.pending, r.sequence)
	r.timer.Stop()
	if r.command == s.sends {
		<-s.window
	}
	close(r.done)
	s.noteIdle()
}
