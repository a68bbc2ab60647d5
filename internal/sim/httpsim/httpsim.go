// Package httpsim holds what the simulators of HTTP providers share: scripted
// faults, the triggers that fire once, and callbacks that repeat until they are
// acknowledged.
package httpsim

import (
	"encoding/json"
	"fmt"
	"hash/maphash"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
)

// Fault is what happens to one request instead of the usual.
type Fault struct {
	// Status answers with an HTML page, as a gateway in front of the provider would.
	Status int
	// Without a Status the connection drops: before the provider sees the request,
	// or, with Served, after it has done the work.
	Served bool
}

// Script plays faults to the next requests. The zero value plays none.
type Script struct {
	mu     sync.Mutex
	faults []Fault
}

// Add queues faults, one for each request.
func (s *Script) Add(faults ...Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = append(s.faults, faults...)
}

// Serve passes a request to the provider unless a fault is due.
func (s *Script) Serve(w http.ResponseWriter, r *http.Request, provider http.Handler) {
	switch fault, due := s.next(); {
	case !due:
		provider.ServeHTTP(w, r)
	case fault.Status != 0:
		Page(w, fault.Status, 0)
	case fault.Served:
		provider.ServeHTTP(httptest.NewRecorder(), r)
		Drop()
	default:
		Drop()
	}
}

func (s *Script) next() (f Fault, due bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.faults) == 0 {
		return Fault{}, false
	}
	f, s.faults = s.faults[0], s.faults[1:]
	return f, true
}

// Drop ends the calling handler and its connection without an answer.
func Drop() { panic(http.ErrAbortHandler) }

// Page answers with a gateway's error page.
func Page(w http.ResponseWriter, status int, retryAfter time.Duration) {
	if retryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int((retryAfter+time.Second-1)/time.Second)))
	}
	w.Header().Set("Content-Type", "text/html")
	w.WriteHeader(status)
	fmt.Fprintf(w, "<html><body><h1>%d %s</h1></body></html>", status, http.StatusText(status))
}

// JSON answers with a JSON body.
func JSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json;charset=UTF-8")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client may have gone
}

// Recent is a map that forgets its oldest keys. It holds at least the last
// quarter of a million, and is not safe for concurrent use. The zero value is empty.
type Recent[K comparable, V any] struct{ young, old map[K]V }

const generation = 1 << 18

// Get returns the value of a key that is not yet forgotten.
func (r *Recent[K, V]) Get(key K) (V, bool) {
	v, ok := r.young[key]
	if !ok {
		v, ok = r.old[key]
	}
	return v, ok
}

// Put sets the value of a key.
func (r *Recent[K, V]) Put(key K, v V) {
	if r.young == nil || len(r.young) >= generation {
		r.young, r.old = map[K]V{}, r.young
	}
	r.young[key] = v
}

// Once remembers which triggers have fired. The zero value is ready.
type Once struct {
	mu    sync.Mutex
	fired Recent[uint64, bool]
}

var seed = maphash.MakeSeed()

// Fires reports whether the number triggers the outcome, and does so for the first
// time with this text.
func (o *Once) Fires(outcome sim.Outcome, number, text string) bool {
	if sim.OutcomeOf(number) != outcome {
		return false
	}
	key := maphash.Comparable(seed, [2]string{number, text})
	o.mu.Lock()
	defer o.mu.Unlock()
	_, fired := o.fired.Get(key)
	o.fired.Put(key, true)
	return !fired
}
