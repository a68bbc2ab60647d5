package optout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// inOverflow is added to the cursors of the overflow. JSON carries it exactly.
const inOverflow = 1 << 52

// Page returns up to limit entries that follow the cursor after: those of the first
// bucket and then those of the overflow, each oldest first. The first cursor is 0,
// and so is the next one at the end.
func (l *List) Page(ctx context.Context, after uint64, limit int) (entries []Entry, next uint64, err error) {
	b, base := &l.first, after&inOverflow
	if base != 0 {
		b = &l.overflow
	}
	changes, err := b.Changes(ctx, after-base+1)
	if err != nil {
		return nil, 0, err
	}
	if len(changes) == 0 && base == 0 {
		if _, err := l.overflow.Head(ctx); !errors.Is(err, jetstream.ErrStreamNotFound) {
			return nil, inOverflow, err
		}
	}
	for _, c := range changes[:min(limit, len(changes))] {
		if next = base + c.Seq; c.Removed {
			continue
		}
		var e Entry
		if err := json.Unmarshal(c.Value, &e); err != nil {
			return nil, 0, fmt.Errorf("opt-out entry %d is unreadable: %w", c.Seq, err)
		}
		entries = append(entries, e)
	}
	return entries, next, nil
}

// Stored returns a number's entry if NATS has one, by the word of the buckets' leaders.
func (l *List) Stored(ctx context.Context, number string) (e Entry, listed bool, err error) {
	s, err := l.standing(ctx, number)
	return s.entry.Entry, s.listed, err
}

func (l *List) standing(ctx context.Context, number string) (standing, error) {
	first, err := l.first.Latest(ctx, key(number))
	if err != nil {
		return standing{}, err
	}
	overflow, err := l.overflow.Latest(ctx, key(number))
	s := standingOf(number, first, overflow)
	s.heard.forget(l.store.Now().Add(-l.store.Inbound.Memory())) // an id that old is a new message's
	return s, err
}
