package optout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/store"
)

// ErrFull says that neither bucket takes another number.
var ErrFull = errors.New("the opt-out list is full; raise nats.max_bytes")

// Add puts a number on the list.
func (l *List) Add(ctx context.Context, e Entry) error {
	if err := l.put(ctx, e, store.Journal.Put); err != nil {
		return err
	}
	l.Announce()
	return nil
}

// Heed is Add for a subscriber's own request, which the caller repeats until it is
// stored. This replica sends nothing to the number in the meantime.
func (l *List) Heed(ctx context.Context, e Entry) error {
	repeated := l.hold(e.Number, time.Time{})
	err := l.put(ctx, e, store.Journal.Put)
	switch {
	case err == nil:
		l.hold(e.Number, time.Now())
		l.Announce()
	case errors.Is(err, ErrFull) && !repeated:
		l.log.Error("cannot store a STOP; until there is room, only this replica knows of it", zap.Error(err))
	}
	return err
}

func (l *List) hold(number string, stored time.Time) (wasHeld bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, wasHeld = l.held[digits(number)]
	l.held[digits(number)] = stored
	return wasHeld
}

// put writes an entry to the bucket that has its number, or else to the first with room.
func (l *List) put(ctx context.Context, e Entry, write func(store.Journal, context.Context, string, []byte) error) error {
	value, err := json.Marshal(e)
	if err != nil {
		return err
	}
	l.mu.RLock()
	overflowed := l.overflow.numbers.has(digits(e.Number))
	l.mu.RUnlock()
	if !overflowed {
		if err := write(l.first.Journal, ctx, key(e.Number), value); !errors.Is(err, store.ErrFull) {
			return err
		}
		if listed, err := l.first.Has(ctx, key(e.Number)); listed || err != nil {
			return err
		}
	}
	if err = l.store.OpenOverflow(ctx); err == nil {
		err = write(l.overflow.Journal, ctx, key(e.Number), value)
	}
	if err != nil {
		return fmt.Errorf("%w (%w)", ErrFull, err)
	}
	return nil
}

// Remove takes a number off the list, and reports whether it was on it.
func (l *List) Remove(ctx context.Context, number string) (removed bool, err error) {
	for _, b := range []*bucket{&l.first, &l.overflow} {
		listed, err := b.Has(ctx, key(number))
		if listed {
			err = b.Delete(ctx, key(number))
		}
		if err != nil {
			return false, err
		}
		removed = removed || listed
	}
	if removed {
		l.Announce()
	}
	return removed, nil
}
