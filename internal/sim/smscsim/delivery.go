package smscsim

import (
	"maps"
	"slices"
)

// maxOwed bounds the deliveries that are kept for a client that takes none.
// Beyond it submits are refused, as a full queue.
const maxOwed = 500_000

// delivery is a receipt or an inbound part. It is kept until it is acknowledged.
type delivery struct {
	command uint32
	body    []byte
	host    int // the only one that may deliver it, or 0
}

// route gives d to the preferred bind if that takes deliveries, else to the
// others in turn, and else keeps it for the next bind. The caller holds mu.
func (s *Server) route(d *delivery, prefer, avoid *link) {
	takers := s.takers
	if d.host != 0 {
		takers = slices.DeleteFunc(slices.Clone(takers), func(l *link) bool { return l.host != d.host })
	}
	if len(takers) == 0 {
		s.backlog = append(s.backlog, d)
		return
	}
	l := prefer
	if !slices.Contains(takers, l) {
		if l = s.nextOf(takers); l == avoid {
			l = s.nextOf(takers)
		}
	}
	l.queue = append(l.queue, d)
	l.pump()
}

func (s *Server) nextOf(takers []*link) *link {
	s.turn = (s.turn + 1) % len(takers)
	return takers[s.turn]
}

// pump fills the bind's window.
func (l *link) pump() {
	for len(l.queue) > 0 && len(l.inFlight) < l.opts.Window {
		d := l.queue[0]
		l.queue[0], l.queue = nil, l.queue[1:]
		delete(l.unreported, d)
		l.inFlight[l.request(d.command, d.body)] = d
	}
}

func (l *link) acknowledged(f frame) {
	d, ok := l.inFlight[f.sequence]
	if !ok {
		return
	}
	delete(l.inFlight, f.sequence)
	if f.status == 0 || f.status == rxPAppn {
		l.stats.Unacknowledged--
	} else {
		l.after(l.opts.Redeliver, func() { l.route(d, nil, nil) })
	}
	l.pump()
}

// reroute hands a lost bind's deliveries to the others, oldest first.
func (l *link) reroute() {
	for _, sequence := range slices.Sorted(maps.Keys(l.inFlight)) {
		l.route(l.inFlight[sequence], nil, nil)
	}
	for _, d := range l.queue {
		l.route(d, nil, nil)
	}
	clear(l.inFlight)
	l.queue = nil
}
