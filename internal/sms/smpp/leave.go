package smpp

import (
	"context"
	"time"
)

// Close lets open submits and deliveries finish and unbinds, for as long as ctx
// allows, and then hangs up.
func (s *Session) Close(ctx context.Context) {
	s.mu.Lock()
	first := s.windDown(errClosed)
	s.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	if first {
		s.unbind(ctx)
	} else {
		select {
		case <-s.ctx.Done():
		case <-ctx.Done():
		}
	}
	s.end(errClosed)
	s.loops.Wait()
}

// unbind says goodbye once nothing is open.
func (s *Session) unbind(ctx context.Context) {
	select {
	case <-s.idle:
		_, _ = s.call(ctx, unbind, nil) // we hang up whatever the answer
	case <-ctx.Done():
	case <-s.ctx.Done():
	}
}

// The callers of the methods below hold mu.

// windDown takes no more submits or deliveries. It reports whether it is the first to say so.
func (s *Session) windDown(cause error) (first bool) {
	first, s.leaving = !s.leaving, true
	s.retire(cause)
	s.noteIdle()
	return first
}

// heedForgotten ends a bind of which the SMSC says that it does not exist, since
// every further submit would be refused and no receipt would come.
func (s *Session) heedForgotten() {
	if !s.windDown(s.did(errForgotten)) {
		return
	}
	s.loops.Go(func() {
		ctx, cancel := context.WithTimeout(s.ctx, s.cfg.Timeout)
		defer cancel()
		s.unbind(ctx)
		s.end(s.did(errForgotten))
	})
}

// heedUnbind answers the peer's unbind once nothing is open, or after Config.Grace.
// The peer hangs up on that answer. It would then repeat the messages that it has
// no acknowledgement of, and those of ours that crossed its unbind would be in doubt.
func (s *Session) heedUnbind(p pdu) {
	if s.unbinding {
		return
	}
	s.unbinding = true
	unbound := s.did(errUnbound)
	s.windDown(unbound)
	for _, r := range s.unsent {
		if r.command == s.sends && s.isPending(r) {
			s.fail(r, unbound)
		}
	}
	s.loops.Go(func() {
		select {
		case <-s.idle:
		case <-time.After(s.cfg.Grace):
		case <-s.ctx.Done():
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sayLast(p.reply(statusOK), unbound)
	})
}

// noteIdle lets a bind that winds down go on if nothing is open.
func (s *Session) noteIdle() {
	if !s.leaving || s.open > 0 {
		return
	}
	for _, r := range s.pending {
		if r.command == s.sends {
			return
		}
	}
	select {
	case <-s.idle:
	default:
		close(s.idle)
	}
}
