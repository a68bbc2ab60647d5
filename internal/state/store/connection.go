package store

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// link follows the connection to the server, whose open requests die with it.
type link struct {
	mu     sync.Mutex
	ctx    context.Context
	cancel context.CancelFunc
}

// bound returns the context of a request, whose answer cannot come after limit or
// after the connection on which it was made has ended.
func (s *Store) bound(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	stop := context.AfterFunc(s.Connection(), cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

// Connection returns a context that ends when the present connection does.
func (s *Store) Connection() context.Context {
	s.link.mu.Lock()
	defer s.link.mu.Unlock()
	if s.link.ctx == nil || s.link.ctx.Err() != nil {
		s.link.ctx, s.link.cancel = context.WithCancel(context.Background())
	}
	return s.link.ctx
}

// followConnection runs until the client is closed.
func (s *Store) followConnection(changes <-chan nats.Status) {
	for status := range changes {
		s.link.mu.Lock()
		if s.link.cancel != nil {
			s.link.cancel()
		}
		s.link.mu.Unlock()
		s.writer.abandon(time.Now())
		if status == nats.CLOSED {
			close(s.closed)
			return
		}
	}
}

// Closed returns a channel that is closed once the client has given up on the server.
func (s *Store) Closed() <-chan struct{} { return s.closed }

var errUnreachable = errors.New("NATS is unreachable")

// plain names the cause of a failed request. Having no buffer for the time without
// a connection, the client says that its buffer is full.
func plain(err error) error {
	if errors.Is(err, nats.ErrReconnectBufExceeded) {
		return errUnreachable
	}
	return err
}

// Connected reports whether the client has a connection to a server.
func (s *Store) Connected() bool { return s.nc.IsConnected() }
