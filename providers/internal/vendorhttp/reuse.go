package vendorhttp

import (
	"sync"
	"time"
)

// A request that meets a connection which the server is just closing is in doubt.
const (
	// idleTimeout gives up idle connections sooner than servers do, whose least is a second.
	idleTimeout = 900 * time.Millisecond
	// trialIdle is how long a connection must stay open after its answer, to show that
	// the server does not close each one unannounced.
	trialIdle = 400 * time.Millisecond
	// distrustFor follows a request that a used connection has lost.
	distrustFor = 10 * time.Minute
)

// reuse says which requests may travel on a kept connection. At first one at a time
// does, trialIdle after the last, and the others have a connection each. Once such a
// trial is answered on a used connection, all may.
type reuse struct {
	mu sync.Mutex
	// never is for a server that is known to close each connection.
	never, trusted bool
	// trying says that a trial is under way. The next may begin at nextTrial.
	trying    bool
	nextTrial time.Time
}

// way is how one request travels.
type way int

const (
	alone way = iota // on a connection of its own
	onTrial
	onTrust
)

func (r *reuse) begin(now time.Time) way {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.trusted:
		return onTrust
	case r.never || r.trying || now.Before(r.nextTrial):
		return alone
	}
	r.trying = true
	return onTrial
}

// end takes note of a request. reused says that its connection had carried another, and
// lost that the connection ended before any of the answer came.
func (r *reuse) end(w way, reused, lost bool, now time.Time) {
	if w != onTrial && (!reused || !lost) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if w == onTrial {
		r.trying, r.trusted, r.nextTrial = false, reused, now.Add(trialIdle)
	}
	if reused && lost {
		r.trusted, r.nextTrial = false, now.Add(distrustFor)
	}
}
