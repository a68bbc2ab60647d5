package ratelimit

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/smsq-io/smsq/internal/wait"
)

// lead is how far ahead of its token a job may be claimed. It hides the time that
// the claim takes, and bounds both what a crash leaves in doubt and how long an
// urgent job waits behind claimed ones.
const lead = 25 * time.Millisecond

// Limiter paces one replica's submits to a provider, at the share of the rate
// that its slots stand for.
//
// Tokens are promised before a job is claimed and taken at the wire. Were they
// taken before the claim, a stall in NATS would release them all at once.
type Limiter struct {
	limited atomic.Bool

	mu          sync.Mutex
	rate, burst float64 // of one slot
	held        int
	bucket      *rate.Limiter
	promised    int
	returned    wait.Bell
}

// NewLimiter returns the limiter for an account whose rate and burst are shared
// by so many slots. A rate of zero means no limit.
func NewLimiter(perSecond float64, burst, slots int) *Limiter {
	l := &Limiter{bucket: rate.NewLimiter(1, 1), returned: wait.NewBell()}
	l.SetLimits(perSecond, burst, slots)
	return l
}

// SetLimits changes what NewLimiter was given.
func (l *Limiter) SetLimits(perSecond float64, burst, slots int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rate, l.burst = perSecond/float64(slots), float64(burst)/float64(slots)
	l.resize()
}

// SetSlots says how many of the slots this replica holds.
func (l *Limiter) SetSlots(n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.held = n
	l.resize()
}

func (l *Limiter) resize() {
	if share := float64(max(l.held, 1)); l.rate > 0 {
		l.bucket.SetLimit(rate.Limit(l.rate * share))
		l.bucket.SetBurst(max(int(l.burst*share), 1))
	}
	l.limited.Store(l.rate > 0)
	l.returned.Ring()
}

// Cap lowers a number of parts to what may go at once.
func (l *Limiter) Cap(parts int) int {
	if !l.limited.Load() {
		return parts
	}
	return min(parts, l.bucket.Burst())
}

// Await waits until n tokens can be promised, and reports false if ctx ended
// first. One goroutine at a time may call it.
func (l *Limiter) Await(ctx context.Context, n int) bool {
	for l.limited.Load() {
		l.mu.Lock()
		short := float64(l.promised+l.Cap(n)) - l.bucket.Tokens()
		delay := time.Duration(short/float64(l.bucket.Limit())*float64(time.Second)) - lead
		l.mu.Unlock()
		if delay <= 0 {
			break
		}
		timer := time.NewTimer(max(delay, time.Millisecond))
		select {
		case <-timer.C:
		case <-l.returned:
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// Promise is a number of tokens set aside for one goroutine.
type Promise struct {
	limiter *Limiter
	left    int
}

// Promise sets n tokens aside. It does not wait.
func (l *Limiter) Promise(n int) Promise {
	if !l.limited.Load() {
		return Promise{l, 0}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.promised += n
	return Promise{l, n}
}

// Take waits until n parts may go on the wire, or until ctx ends.
func (p *Promise) Take(ctx context.Context, n int) {
	l := p.limiter
	if !l.limited.Load() {
		return
	}
	l.mu.Lock()
	kept := min(n, p.left)
	p.left -= kept
	l.promised -= kept
	var delay time.Duration
	for now := time.Now(); n > 0; n -= l.Cap(n) {
		delay = l.bucket.ReserveN(now, l.Cap(n)).DelayFrom(now)
	}
	l.mu.Unlock()
	if delay > 0 {
		wait.Sleep(ctx, delay)
	}
}

// Return gives back the tokens that were not taken.
func (p *Promise) Return() {
	l := p.limiter
	if p.left == 0 {
		return
	}
	l.mu.Lock()
	l.promised -= p.left
	p.left = 0
	l.mu.Unlock()
	l.returned.Ring()
}
