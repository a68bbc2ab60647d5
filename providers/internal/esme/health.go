package esme

import (
	"slices"
	"sync"
	"time"

	"github.com/smsq-io/smsq/providers"
)

const (
	// mostFaults is how many system errors in a row rest a host. One unanswered submit does.
	mostFaults = 3
	// A rest doubles for as long as the host accepts nothing in between.
	firstRest, longestRest = time.Minute, 16 * time.Minute
)

// health knows which of an account's hosts take binds but fail submits. While another
// host is well, such a one rests, and so gets no retry or resend either.
type health struct {
	mu    sync.Mutex
	hosts map[string]*hostHealth
}

type hostHealth struct {
	faults int
	rest   time.Duration
	until  time.Time
}

func newHealth(hosts []string) *health {
	h := &health{hosts: map[string]*hostHealth{}}
	for _, host := range hosts {
		h.hosts[host] = new(hostHealth)
	}
	return h
}

// note takes in how a submit went at a host, and reports whether its binds should leave.
func (h *health) note(host string, failure *providers.Error, now time.Time) (leave bool) {
	if len(h.hosts) == 1 {
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	own := h.hosts[host]
	switch {
	case failure == nil:
		*own = hostHealth{}
	case own.until.After(now): // more of the same window, or no other host had room
	case failure.Action == providers.InDoubt:
		own.faults = mostFaults
	case failure.Action == providers.Retry:
		own.faults++
	}
	if own.faults < mostFaults {
		return false
	}
	for _, other := range h.hosts {
		if other != own && !other.until.After(now) {
			rest := min(max(2*own.rest, firstRest), longestRest)
			*own = hostHealth{rest: rest, until: now.Add(rest)}
			return true
		}
	}
	return false
}

func (h *health) rests(host string, now time.Time) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.hosts[host].until.After(now)
}

// wellFirst returns some hosts in their order, but those that rest last.
func (h *health) wellFirst(hosts []string, now time.Time) []string {
	var well, resting []string
	for _, host := range hosts {
		if h.rests(host, now) {
			resting = append(resting, host)
		} else {
			well = append(well, host)
		}
	}
	return slices.Concat(well, resting)
}
