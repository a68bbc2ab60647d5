package webhook

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/store"
)

const (
	// mostPages of pageBits sequences each remember 16 million events in 2 MiB.
	pageBits, mostPages = 4096, 4096
	// The other replicas are told after tellAfter, or of mostTold events at once.
	tellAfter, mostTold = 100 * time.Millisecond, 1000
)

// settled remembers which events any replica has lately posted to a webhook or given up.
// The server tells only a consumer's oldest unsettled event, so a debt has all that follow
// that one too. This keeps them from being posted again; what it misses is only repeated.
//
// A nil one remembers nothing.
type settled struct {
	name  string
	store *store.Store
	topic bus.Topic

	mu    sync.Mutex
	pages map[uint64]*[pageBits / 64]uint64
	// order has the pages' numbers, oldest first.
	order []uint64
	// connection is the one on which the pages were filled. A server that comes back
	// may give their sequences to other events.
	connection context.Context //nolint:containedctx // it is only compared
	untold     []uint64
}

// word is what replicas tell each other.
type word struct {
	Consumer string   `json:"consumer"`
	Seqs     []uint64 `json:"seqs"`
}

func (s *settled) has(seq uint64) bool {
	if s == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	page := s.page(seq)
	return page != nil && page[seq%pageBits/64]&(1<<(seq%64)) != 0
}

func (s *settled) add(seq uint64) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.set(seq)
	switch s.untold = append(s.untold, seq); len(s.untold) {
	case 1:
		time.AfterFunc(tellAfter, func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.tell()
		})
	case mostTold:
		s.tell()
	}
}

// listen takes in what the replicas tell, until ctx ends.
func (s *settled) listen(ctx context.Context) {
	stop, err := s.topic.Listen(func(data []byte) {
		var w word
		if json.Unmarshal(data, &w) != nil || w.Consumer != s.name {
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		for _, seq := range w.Seqs {
			s.set(seq)
		}
	})
	if err == nil { // or else the connection is closed
		<-ctx.Done()
		stop()
	}
}

// The caller of the methods below holds s.mu.

func (s *settled) tell() {
	if len(s.untold) > 0 {
		data, _ := json.Marshal(word{s.name, s.untold})
		s.topic.Tell(data)
		s.untold = s.untold[:0]
	}
}

func (s *settled) page(seq uint64) *[pageBits / 64]uint64 {
	if now := s.store.Connection(); now != s.connection {
		s.connection, s.pages, s.order, s.untold = now, map[uint64]*[pageBits / 64]uint64{}, nil, nil
	}
	return s.pages[seq/pageBits]
}

func (s *settled) set(seq uint64) {
	page := s.page(seq)
	if page == nil {
		if len(s.order) == mostPages {
			delete(s.pages, s.order[0])
			s.order = s.order[1:]
		}
		page = new([pageBits / 64]uint64)
		s.pages[seq/pageBits], s.order = page, append(s.order, seq/pageBits)
	}
	page[seq%pageBits/64] |= 1 << (seq % 64)
}
