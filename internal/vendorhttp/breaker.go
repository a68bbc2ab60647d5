package vendorhttp

import (
	"slices"
	"sync"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	// maxDoubts is how many requests in a row may be in doubt before the account rests.
	maxDoubts = 3
	// restTime is long enough for waiting jobs to fail over.
	restTime = 15 * time.Second
	// trialPause holds the other jobs while a trial is out.
	trialPause = time.Second
)

// breaker keeps a provider that leaves every request in doubt, such as a dead one
// behind a live gateway, from ending a whole queue as unknown. HTTP has no way to
// ask whether it is back, so after each rest a single message goes as a trial.
type breaker struct {
	mu sync.Mutex
	// doubts counts requests in doubt in a row. A whole window may fail at once, so
	// only those count that began after the last one ended.
	doubts int
	last   time.Time
	trying bool
}

// send passes a batch to send, or as much of it as may go. The rest pauses the account.
func (b *breaker) send(batch []providers.Submit, send func([]providers.Submit) []providers.Result) []providers.Result {
	trial, pause := b.admit()
	if pause > 0 {
		return FailAll(len(batch), resting(pause))
	}
	n := len(batch)
	if trial {
		n = 1
	}
	start := time.Now()
	results := send(batch[:n])
	b.note(results, start, trial)
	if n < len(batch) {
		results = append(results, FailAll(len(batch)-n, resting(trialPause))...)
	}
	return results
}

func (b *breaker) admit() (trial bool, pause time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch left := restTime - time.Since(b.last); {
	case b.doubts < maxDoubts:
		return false, 0
	case left > 0:
		return false, left
	case b.trying:
		return false, trialPause
	}
	b.trying = true
	return true, 0
}

func (b *breaker) note(results []providers.Result, start time.Time, trial bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if trial {
		b.trying = false
	}
	switch {
	case slices.ContainsFunc(results, answered):
		b.doubts = 0
	case slices.ContainsFunc(results, inDoubt) && !start.Before(b.last):
		b.doubts, b.last = b.doubts+1, time.Now()
	}
}

func inDoubt(r providers.Result) bool { return r.Err != nil && r.Err.Action == providers.InDoubt }

// answered reports whether the provider was well enough to judge the message.
func answered(r providers.Result) bool {
	return r.Err == nil || r.Err.Action == providers.Fail || r.Err.Action == providers.Failover
}

func resting(pause time.Duration) *providers.Error {
	return &providers.Error{Rule: providers.Rule{
		Action: providers.Pause, For: pause, Reason: message.ReasonProviderUnavailable,
		Message: "held back, because the latest requests were all in doubt",
	}}
}
