package store

import (
	"context"
	"iter"
	"math/rand/v2"
	"time"

	"github.com/smsq-io/smsq/internal/wait"
)

// Tries paces and bounds a loop that meets a conflict, reads and decides again. A
// cluster reports a conflict before the winning write can be read, and a few
// hundred writers may contend for one key.
func Tries(ctx context.Context) iter.Seq[int] {
	return func(yield func(int) bool) {
		for try := 0; try < 300 && yield(try); try++ {
			if try > 0 && !wait.Sleep(ctx, rand.N(time.Duration(min(try, 20))*time.Millisecond)) {
				return
			}
		}
	}
}
