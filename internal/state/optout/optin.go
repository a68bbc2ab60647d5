package optout

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/smsq-io/smsq/internal/state/store"
)

// OptIn takes a number off the list, if nothing but its own earlier STOP put it there. The
// caller repeats it until it returns nil.
func (l *List) OptIn(ctx context.Context, number string, start Start) error {
	note, err := json.Marshal(start)
	if err != nil {
		return err
	}
	// A current copy has given NATS back any entry that it lost.
	if err := l.Await(ctx); err != nil {
		return err
	}
	defer l.Announce()
	return l.change(ctx, number, func(s standing) error {
		if !s.yields(start) {
			return nil
		}
		err := l.first.Retire(ctx, key(number), s.first.Seq, note)
		full := errors.Is(err, store.ErrFull)
		if full || err == nil && lists(s.overflow) {
			err = l.toOverflow(ctx, func(j store.Journal) error { return j.Retire(ctx, key(number), s.overflow.Seq, note) })
		}
		if err == nil && full && lists(s.first) {
			err = l.first.Delete(ctx, key(number)) // which is smaller than any entry, and so fits
		}
		return err
	})
}
