package webhook

import (
	"context"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/wait"
)

// window is how many posts a feed has open on one replica, beside its probes.
const window = 32

// A try is a message's first or a later one. The two fail apart, so that messages
// which the endpoint never takes do not stand in the way of new ones.
type try int

const (
	first try = iota
	later
)

// pass is a gate's answer to a message.
type pass int

const (
	denied pass = iota
	inWindow
	asProbe
)

// gate decides which of a feed's messages are posted. After a window of tries of one
// sort has found the endpoint unavailable, it is shut to that sort, and lets only a
// probe through at each interval until one is answered.
type gate struct {
	interval time.Duration
	changed  wait.Bell

	mu   sync.Mutex
	open int
	// failures counts the posts in a row that found the endpoint unavailable.
	failures  [2]int
	nextProbe [2]time.Time
}

func newGate(interval time.Duration) *gate { return &gate{interval: interval, changed: wait.NewBell()} }

// room returns how many posts may start, and whether the gate is shut to first tries.
// A failure keeps its place in the window, or each post that hangs would be followed by
// another before the gate shuts.
func (g *gate) room() (n int, shut bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return max(window-g.open-g.failures[first], 0), g.failures[first] >= window
}

// await waits for a post to end, and reports false if ctx did first.
func (g *gate) await(ctx context.Context) bool {
	select {
	case <-g.changed:
		return true
	case <-ctx.Done():
		return false
	}
}

// enter is for a caller that has seen to the room. Unless it denies, leave must follow.
func (g *gate) enter(t try, now time.Time) pass {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.failures[t] < window:
		g.open++
		return inWindow
	case now.Before(g.nextProbe[t]):
		return denied
	}
	g.nextProbe[t] = now.Add(g.interval)
	return asProbe
}

func (g *gate) leave(t try, p pass, unavailable bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	defer g.changed.Ring()
	if p == inWindow {
		g.open--
	}
	if !unavailable {
		// A first try that is answered says nothing for messages that have failed before.
		g.failures[first], g.failures[t] = 0, 0
	} else if g.failures[t]++; t == first && g.failures[first] == window {
		g.failures[later] = window // they come again soon, and would fill the window once more
	}
}
