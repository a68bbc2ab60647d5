package dlr

import (
	"context"
	"errors"
	"sync"

	"github.com/smsq-io/smsq/internal/state/store"
)

// rewrite reads a place and calls change, until that meets no conflict. After a conflict
// this replica's writers take turns, as all but one of those who try together must fail.
func (m *Matcher) rewrite(ctx context.Context, at store.Place, change func(there store.Part) error) error {
	attempt := func() error {
		there, err := m.store.Parts.Read(ctx, at)
		if err != nil {
			return err
		}
		return change(there)
	}
	if err := attempt(); !errors.Is(err, store.ErrConflict) {
		return err
	}
	defer m.turns.take(at)()
	for range store.Tries(ctx) {
		if err := attempt(); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return store.ErrConflict
}

// turns is a lock for each place.
type turns struct {
	mu sync.Mutex
	// last has what is closed when the last in each place's line is done.
	last map[store.Place]chan struct{}
}

// take waits for those who asked before.
func (t *turns) take(at store.Place) (done func()) {
	mine := make(chan struct{})
	t.mu.Lock()
	if t.last == nil {
		t.last = map[store.Place]chan struct{}{}
	}
	before := t.last[at]
	t.last[at] = mine
	t.mu.Unlock()
	if before != nil {
		<-before
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.last[at] == mine {
			delete(t.last, at)
		}
		close(mine)
	}
}
