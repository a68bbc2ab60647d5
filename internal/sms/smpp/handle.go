package smpp

import (
	"context"

	"go.uber.org/zap"
)

// maxWorkers is how many of the peer's requests are handled at once.
const maxWorkers = 256

// handler does what one request of the peer's asks, and returns the response.
type handler func(context.Context) pdu

// admit hands a request to a worker, or asks the peer to try again later. The caller holds mu.
func (s *Session) admit(p pdu) {
	if s.leaving || s.open == s.maxOpen {
		s.reply(p.reply(s.busy))
		return
	}
	handle := s.handler(p)
	if handle == nil {
		s.cfg.Log.Warn(s.peer+" sent an unknown PDU", zap.Stringer("command_id", p.command))
		s.reply(pdu{command: genericNack, status: statusBadCommand, sequence: p.sequence})
		return
	}
	s.tasks <- handle
	s.open++
	if s.workers < min(s.open, maxWorkers) {
		s.workers++
		go s.work()
	}
}

// work lasts as long as the bind. What still waits at its end is dropped: the
// peer has no acknowledgement, and sends it again.
func (s *Session) work() {
	for s.ctx.Err() == nil {
		select {
		case handle := <-s.tasks:
			ctx, cancel := context.WithTimeout(s.ctx, s.cfg.Timeout)
			answer := handle(ctx)
			cancel()
			s.mu.Lock()
			s.reply(answer)
			s.open--
			s.noteIdle()
			s.mu.Unlock()
		case <-s.ctx.Done():
		}
	}
}
