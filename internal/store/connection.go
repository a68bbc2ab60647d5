package store

import (
	"context"
	"sync"

	"github.com/nats-io/nats.go"
)

// link follows the connection to the server, whose pulls die with it.
type link struct {
	mu     sync.Mutex
	ctx    context.Context
	cancel context.CancelFunc
}

// connection returns a context that ends when the present connection does.
func (s *Store) connection() context.Context {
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
		if status == nats.CLOSED {
			return
		}
	}
}

// Connected reports whether the client has a connection to a server.
func (s *Store) Connected() bool { return s.nc.IsConnected() }
