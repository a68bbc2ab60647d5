package optout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// Page returns up to limit entries that follow the cursor after, oldest first; the
// first cursor is 0. The next cursor is 0 at the end.
func (l *List) Page(ctx context.Context, after uint64, limit int) (entries []Entry, next uint64, err error) {
	watcher, err := l.bucket.WatchAll(ctx, jetstream.IgnoreDeletes(), jetstream.ResumeFromRevision(after+1))
	if err != nil {
		return nil, 0, err
	}
	defer func() {
		_ = watcher.Stop()
		// The watcher's goroutine ends only when it has handed over what it holds.
		for range watcher.Updates() {
		}
	}()
	for len(entries) < limit {
		stored, open := <-watcher.Updates()
		if !open {
			return nil, 0, errors.New("the opt-out list could not be read to its end")
		}
		if stored == nil {
			return entries, 0, nil
		}
		var e Entry
		if err := json.Unmarshal(stored.Value(), &e); err != nil {
			return nil, 0, fmt.Errorf("opt-out entry %d is unreadable: %w", stored.Revision(), err)
		}
		entries, next = append(entries, e), stored.Revision()
	}
	return entries, next, nil
}

// Stored reports whether the bucket has a number. Has may not know yet of a change
// that another replica has just made.
func (l *List) Stored(ctx context.Context, number string) (bool, error) {
	_, err := l.bucket.Get(ctx, key(number))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return false, nil
	}
	return err == nil, err
}
