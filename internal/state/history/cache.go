package history

import (
	"bytes"
	"slices"
	"sync"
)

// cachedBatches bounds the cache, in which a batch takes a few megabytes at most.
const cachedBatches = 4

// cache keeps the batches that were unpacked last. Jobs that were sent together are asked
// about together, and unpacking thousands of events is most of what an answer costs. A
// batch is known by its bytes, since a log that was lost uses its sequences again.
type cache struct {
	mu sync.Mutex
	// recent has the newest first.
	recent []unpacked
}

type unpacked struct {
	stored []byte
	events func() ([]Event, error)
}

// unfold is Unfold, but the events are shared and must not be changed.
func (c *cache) unfold(stored []byte) ([]Event, error) {
	c.mu.Lock()
	u := unpacked{stored, sync.OnceValues(func() ([]Event, error) { return Unfold(stored) })}
	if i := slices.IndexFunc(c.recent, func(u unpacked) bool { return bytes.Equal(u.stored, stored) }); i >= 0 {
		u = c.recent[i]
		c.recent = slices.Delete(c.recent, i, i+1)
	}
	c.recent = slices.Insert(c.recent[:min(len(c.recent), cachedBatches-1)], 0, u)
	c.mu.Unlock()
	return u.events()
}
