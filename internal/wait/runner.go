package wait

import "sync"

// Crew runs functions in goroutines that it keeps for the next, which saves growing
// a new stack for each. It has as many as were ever busy at once.
type Crew struct {
	work    chan func()
	running sync.WaitGroup
}

// NewCrew returns a crew without goroutines.
func NewCrew() *Crew { return &Crew{work: make(chan func())} }

// Go runs f without waiting for it.
func (c *Crew) Go(f func()) {
	select {
	case c.work <- f:
	default:
		c.running.Go(func() {
			for ok := true; ok; f, ok = <-c.work {
				f()
			}
		})
	}
}

// Dismiss waits for the functions that run. Nothing may call Go from now on.
func (c *Crew) Dismiss() {
	close(c.work)
	c.running.Wait()
}
