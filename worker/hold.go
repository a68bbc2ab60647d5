package worker

import (
	"cmp"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/ratelimit"
)

// heed pauses or stops the account if the answer to a request that began at start
// demands it.
func (l *line) heed(refusal *providers.Error, start time.Time) {
	inARow, fresh := l.strikes.count(refusal, start)
	if refusal == nil || refusal.Action != providers.Pause && refusal.Action != providers.Stop {
		return
	}
	hold := ratelimit.Hold{Since: time.Now(), Cause: refusal.Public()}
	hold.Stopped = refusal.Action == providers.Stop || refusal.StopAfter > 0 && inARow > refusal.StopAfter
	pause := cmp.Or(refusal.For, defaultPause)
	if !hold.Stopped {
		hold.Until = hold.Since.Add(pause)
	}
	l.opts.Pool.Hold(l.name, hold)
	if !fresh {
		return
	}
	l.opts.Metrics.Pauses.WithLabelValues(l.name, string(refusal.Reason)).Inc()
	log := l.log.With(zap.String("reason", string(refusal.Reason)), zap.String("code", refusal.Code))
	if hold.Stopped {
		l.strikes.forgive()
		log.Error("the provider is stopped until `smsq providers resume " + l.name + "`")
	} else {
		log.Warn("the provider is paused", zap.Duration("for", pause))
	}
}

// strikes counts the pauses that a provider demands in a row. A whole window may
// be refused at once, so only requests that began after the last one count.
type strikes struct {
	mu   sync.Mutex
	code string
	n    int
	last time.Time
}

// count notes an answer. It returns the length of the row, and whether the answer
// is a new pause or stop.
func (s *strikes) count(refusal *providers.Error, start time.Time) (n int, fresh bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !start.After(s.last):
		return s.n, false
	case refusal == nil:
		s.n = 0
	case refusal.Action == providers.Pause || refusal.Action == providers.Stop:
		if refusal.Code != s.code {
			s.code, s.n = refusal.Code, 0
		}
		s.n, s.last = s.n+1, time.Now()
		return s.n, true
	}
	return s.n, false
}

// forgive starts the count again, for when the operator resumes the account.
func (s *strikes) forgive() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.n = 0
}
