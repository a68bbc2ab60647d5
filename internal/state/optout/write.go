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

// Add puts a number on the list for an operator, and reports whether it is new there.
// Either way, no START takes it off afterwards.
func (l *List) Add(ctx context.Context, number string) (added bool, err error) {
	if added, err = l.enter(ctx, Entry{Number: number, At: l.store.Now()}); added && err == nil {
		l.Announce()
	}
	return added, err
}

// Heed is Add for a subscriber's own request, which the caller repeats until it is
// stored. This replica sends nothing to the number in the meantime.
func (l *List) Heed(ctx context.Context, e Entry) error {
	repeated := l.hold(e.Number, time.Time{})
	_, err := l.enter(ctx, e)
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

// enter writes an entry to the bucket that has its number, or else to the first with room.
// It reports whether the number was not listed before.
func (l *List) enter(ctx context.Context, e Entry) (added bool, err error) {
	err = l.change(ctx, e.Number, func(s standing) error {
		next, changed := s.with(e)
		if added = changed && !s.listed; !changed {
			return nil
		}
		value, err := json.Marshal(next)
		if err != nil {
			return err
		}
		if !lists(s.overflow) {
			err := l.first.Update(ctx, key(e.Number), s.first.Seq, value)
			if !errors.Is(err, store.ErrFull) {
				return err
			}
			if s.listed && !s.entry.Stop { // the number is there for good, which is all that counts
				return nil
			}
		}
		return l.toOverflow(ctx, func(j store.Journal) error { return j.Update(ctx, key(e.Number), s.overflow.Seq, value) })
	})
	return added, err
}

// change gives write a number's standing, and again if another write came first.
func (l *List) change(ctx context.Context, number string, write func(standing) error) error {
	for range store.Tries(ctx) {
		s, err := l.standing(ctx, number)
		if err == nil {
			err = write(s)
		}
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return store.ErrConflict
}

// toOverflow makes a write for which the first bucket has no room.
func (l *List) toOverflow(ctx context.Context, write func(store.Journal) error) error {
	err := l.store.OpenOverflow(ctx)
	if err == nil {
		err = write(l.overflow.Journal)
	}
	if err != nil {
		return fmt.Errorf("%w (%w)", ErrFull, err)
	}
	return nil
}

// Remove takes a number off the list, and reports whether it was on it.
func (l *List) Remove(ctx context.Context, number string) (removed bool, err error) {
	for _, b := range []*bucket{&l.first, &l.overflow} {
		last, err := b.Latest(ctx, key(number))
		if lists(last) {
			err = b.Delete(ctx, key(number))
		}
		if err != nil {
			return false, err
		}
		removed = removed || lists(last)
	}
	if removed {
		l.Announce()
	}
	return removed, nil
}
