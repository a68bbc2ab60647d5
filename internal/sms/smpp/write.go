package smpp

import (
	"errors"
	"runtime"
	"time"
)

// maxReplies bounds the bytes of responses that wait for a peer which sends but
// does not read.
const maxReplies = 1 << 20

var errNotReading = errors.New("does not read its responses")

// write sends all that waits in one system call, again and again. It returns why
// the bind must end.
func (s *Session) write() error {
	var buf []byte
	for {
		select {
		case <-s.wake:
		case <-s.ctx.Done():
			return nil
		}
		// The goroutines that are ready to run get to add their PDUs first.
		runtime.Gosched()

		var lastWords error
		buf, lastWords = s.takeOutput(buf[:0])
		if len(buf) > 0 {
			_ = s.conn.SetWriteDeadline(time.Now().Add(s.cfg.Timeout)) // on a dead socket Write fails too
			if _, err := s.conn.Write(buf); err != nil {
				return err
			}
		}
		if lastWords != nil {
			return lastWords
		}
	}
}

// takeOutput is the point of no return: a request that it takes may have left,
// and one that it has not taken has not.
func (s *Session) takeOutput(buf []byte) (out []byte, lastWords error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	buf, s.replies = append(buf, s.replies...), s.replies[:0]
	if s.lastWords != nil {
		return buf, s.lastWords
	}
	for _, r := range s.unsent {
		if s.isPending(r) {
			r.written = true
			buf = r.appendTo(buf)
		}
	}
	clear(s.unsent)
	s.unsent = s.unsent[:0]
	return buf, nil
}

// The callers of the methods below hold mu.

func (s *Session) reply(p pdu) {
	if len(s.replies) > maxReplies {
		s.hangUp(s.did(errNotReading))
		return
	}
	s.replies = p.appendTo(s.replies)
	s.wakeWriter()
}

// sayLast sends p and then ends the bind.
func (s *Session) sayLast(p pdu, cause error) {
	s.lastWords = cause
	s.reply(p)
}

func (s *Session) wakeWriter() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
