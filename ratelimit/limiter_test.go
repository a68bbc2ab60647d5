package ratelimit

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// drive sends jobs of so many parts for ten seconds, as a dispatcher does. Each
// claim ends when claimed says. It returns when each part went on the wire.
func drive(t *testing.T, l *Limiter, parts int, claimed func(elapsed time.Duration) time.Duration) []time.Duration {
	var mu sync.Mutex
	var sent []time.Duration
	var wg sync.WaitGroup
	start := time.Now()
	for time.Since(start) < 10*time.Second && l.Await(t.Context(), 1) {
		tokens := l.Promise(parts)
		wg.Go(func() {
			time.Sleep(claimed(time.Since(start)) - time.Since(start))
			for range parts {
				tokens.Take(t.Context(), 1)
				mu.Lock()
				sent = append(sent, time.Since(start))
				mu.Unlock()
			}
		})
	}
	wg.Wait()
	slices.Sort(sent)
	return sent
}

func busiestSecond(sent []time.Duration) (most int) {
	for i, at := range sent {
		end, _ := slices.BinarySearch(sent, at+time.Second)
		most = max(most, end-i)
	}
	return most
}

func TestLimiterHoldsItsShare(t *testing.T) {
	after := func(d time.Duration) func(time.Duration) time.Duration {
		return func(now time.Duration) time.Duration { return now + d }
	}
	// NATS answers nothing for the first half of each second, and then all at once.
	stalling := func(now time.Duration) time.Duration { return max(now, now.Truncate(time.Second)+time.Second/2) }
	for name, c := range map[string]struct {
		slots, parts      int
		claimed           func(time.Duration) time.Duration
		atLeast, inSecond int
	}{
		"one slot of two":   {1, 1, after(time.Millisecond), 995, 102},
		"both slots":        {2, 1, after(time.Millisecond), 1990, 204},
		"slow claims":       {2, 1, after(20 * time.Millisecond), 1990, 204},
		"ten-part messages": {2, 10, after(time.Millisecond), 1990, 204},
		"stalling claims":   {2, 1, stalling, 1000, 204},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := NewLimiter(200, 4, 2)
				l.SetSlots(c.slots)
				sent := drive(t, l, c.parts, c.claimed)
				if most := busiestSecond(sent); len(sent) < c.atLeast || most > c.inSecond {
					t.Errorf("%d parts in 10 s and %d in one; want at least %d and at most %d", len(sent), most, c.atLeast, c.inSecond)
				}
			})
		})
	}
}

func TestBatchLargerThanTheBurstWaitsForAllItsTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		tokens := NewLimiter(10, 1, 1).Promise(5)
		tokens.Take(t.Context(), 5)
		if took := time.Since(start); took != 400*time.Millisecond {
			t.Errorf("took %s", took)
		}
	})
}

func TestReturnedTokensCostNoTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, start := NewLimiter(0.1, 1, 1), time.Now()
		for range 100 {
			l.Await(t.Context(), 1)
			tokens := l.Promise(1)
			go tokens.Return()
		}
		if took := time.Since(start); took != 0 {
			t.Errorf("took %s", took)
		}
	})
}

func TestLimiterFollowsNewLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLimiter(0, 1, 1)
		unlimited := l.Promise(50)
		for _, c := range []struct{ shares, want int }{{4, 25}, {1, 100}} {
			l.SetLimits(100, 1, c.shares)
			unlimited.Return() // what was promised without a limit frees nothing under one
			sent := drive(t, l, 1, func(now time.Duration) time.Duration { return now })
			if most := busiestSecond(sent); most > c.want+1 || len(sent) < c.want*9 {
				t.Errorf("one of %d shares of 100 a second: %d in 10 s, and %d in one", c.shares, len(sent), most)
			}
		}
	})
}
