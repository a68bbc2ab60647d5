package wait

import "sync"

// Runner runs functions in goroutines that it keeps for the next, which saves growing
// a new stack for each. It has as many as were ever busy at once.
type Runner struct {
	work    chan func()
	running sync.WaitGroup
}

// NewRunner returns a runner without goroutines.
func NewRunner() *Runner { return &Runner{work: make(chan func())} }

// Go runs f without waiting for it.
func (r *Runner) Go(f func()) {
	select {
	case r.work <- f:
	default:
		r.running.Go(func() {
			for ok := true; ok; f, ok = <-r.work {
				f()
			}
		})
	}
}

// Close waits for the functions that run. Nothing may call Go from now on.
func (r *Runner) Close() {
	close(r.work)
	r.running.Wait()
}
