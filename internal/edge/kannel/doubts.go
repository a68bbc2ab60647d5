package kannel

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"
	"time"
)

const (
	doubtLife  = 10 * time.Minute
	mostDoubts = 50_000
)

// doubts remembers the requests that failed when some of their jobs may have been stored.
// sendsms has no id, so a client can only repeat the whole request. If that comes to this
// replica, its jobs get the same ids again, and none is sent twice.
type doubts struct {
	mu    sync.Mutex
	seeds map[[sha256.Size]byte]doubt
	swept time.Time
}

type doubt struct {
	seed  string
	until time.Time
}

func newDoubts() *doubts { return &doubts{seeds: map[[sha256.Size]byte]doubt{}} }

func (r *request) digest() [sha256.Size]byte { return sha256.Sum256(fmt.Appendf(nil, "%q", r.values)) }

// seedFor returns what a request's ids follow from. A seed that was kept serves once.
func (d *doubts) seedFor(r *request) (seed string, repeated bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.seeds) > 0 {
		key, now := r.digest(), time.Now()
		if now.Sub(d.swept) > time.Minute {
			maps.DeleteFunc(d.seeds, func(_ [sha256.Size]byte, old doubt) bool { return now.After(old.until) })
			d.swept = now
		}
		if old, ok := d.seeds[key]; ok && now.Before(old.until) {
			delete(d.seeds, key)
			return old.seed, true
		}
	}
	return rand.Text(), false
}

func (d *doubts) keep(r *request, seed string) {
	key := r.digest()
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.seeds) < mostDoubts {
		d.seeds[key] = doubt{seed, time.Now().Add(doubtLife)}
	}
}
