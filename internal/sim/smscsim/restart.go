package smscsim

import (
	"maps"
	"slices"

	"github.com/smsq-io/smsq/internal/sim"
)

// Restart plays an SMSC that keeps nothing on disk. It drops every bind, forgets
// its messages and the deliveries that it owes, and counts ids from FirstID again.
// The address stays, and so do RefuseBinds and the totals in Stats.
//
// It returns the submits whose final receipt will now never leave, oldest first and
// as OnAccept saw them. A receipt that was sent and not yet acknowledged is lost too,
// but the client may have it, so its submit is not among them.
func (s *Server) Restart() (forgotten []sim.Accepted) {
	s.mu.Lock()
	defer s.mu.Unlock()
	forgotten = slices.SortedFunc(maps.Values(s.unreported), func(a, b sim.Accepted) int { return a.At.Compare(b.At) })
	s.takers = nil // or a dropped bind would pass its receipts on to the others
	for l := range s.links {
		l.drop()
	}
	s.restarts++
	s.backlog, s.stats.Unacknowledged, s.nextID = nil, 0, s.opts.FirstID
	clear(s.unreported)
	clear(s.seen)
	clear(s.replies)
	return forgotten
}
