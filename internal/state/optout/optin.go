package optout

import (
	"context"
	"errors"

	"github.com/smsq-io/smsq/internal/state/store"
)

// OptIn takes a number off the list, if nothing but its own earlier STOP put it there. The
// caller repeats it until it returns nil.
func (l *List) OptIn(ctx context.Context, number string, start Word) error {
	// A current copy has given NATS back any entry that it lost.
	if err := l.Await(ctx); err != nil {
		return err
	}
	defer l.Announce()
	_, err := l.change(ctx, number, start.mark(false), func(s standing) (standing, bool) { return s.withStart(start) })
	return err
}

// retire stores a note in place of whatever the buckets have.
func (l *List) retire(ctx context.Context, number string, s standing, value []byte) error {
	err := l.first.Retire(ctx, key(number), s.first.Seq, value)
	full := errors.Is(err, store.ErrFull)
	if full || err == nil && lists(s.overflow) {
		err = l.toOverflow(ctx, func(j store.Journal) error { return j.Retire(ctx, key(number), s.overflow.Seq, value) })
	}
	if err == nil && full && lists(s.first) {
		err = l.first.Delete(ctx, key(number)) // which is smaller than any entry, and so fits
	}
	return err
}
