package smpp

import (
	"context"
	"errors"

	"go.uber.org/zap"
)

const (
	// maxDeliverCalls is how many calls of Config.Deliver run at once.
	maxDeliverCalls = 256
	// maxWaitingDeliveries absorbs the burst of an SMSC that keeps no window.
	maxWaitingDeliveries = 4096
)

// admit hands a deliver_sm or data_sm to a worker, or asks the SMSC to try again
// later. The caller holds mu.
func (s *Session) admit(p pdu) {
	if s.leaving || len(s.deliveries) == cap(s.deliveries) {
		s.reply(p.reply(statusTemporaryError))
		return
	}
	s.deliveries <- p
	s.delivering++
	if s.workers < min(s.delivering, maxDeliverCalls) {
		s.workers++
		go s.work()
	}
}

// work lasts as long as the bind. What still waits at its end is dropped: the
// SMSC has no acknowledgement, and sends it again.
func (s *Session) work() {
	for s.ctx.Err() == nil {
		select {
		case p := <-s.deliveries:
			status := s.deliver(p)
			s.mu.Lock()
			s.reply(p.reply(status))
			s.delivering--
			s.noteIdle()
			s.mu.Unlock()
		case <-s.ctx.Done():
		}
	}
}

func (s *Session) deliver(p pdu) Status {
	ctx, cancel := context.WithTimeout(s.ctx, s.cfg.Timeout)
	defer cancel()
	m, err := decodeMessage(p)
	if err == nil {
		err = s.cfg.Deliver(ctx, m)
	}
	switch {
	case err == nil:
		return statusOK
	case errors.Is(err, ErrMalformed):
		s.cfg.Log.Warn("refused a message from the SMSC", zap.Error(err))
		return statusPermanentError
	default:
		s.cfg.Log.Debug("asked the SMSC to deliver a message again later", zap.Error(err))
		return statusTemporaryError
	}
}
