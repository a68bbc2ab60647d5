// Package optout keeps the numbers that want no more messages. The list is a
// bucket that all replicas share, and each has a copy in memory.
package optout

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/nats-io/nats.go/jetstream"
)

// Entry is one number on the list.
type Entry struct {
	// Number is in E.164 form.
	Number string    `json:"number"`
	At     time.Time `json:"at"`
	// Provider brought the subscriber's request. It is empty if an operator added the number.
	Provider string `json:"provider,omitempty"`
}

// List is the opt-out list. Its zero value is empty until Open.
type List struct {
	bucket  jetstream.KeyValue
	watcher jetstream.KeyWatcher

	mu      sync.RWMutex
	numbers map[uint64]struct{}
}

// Open loads the list from its bucket, and follows the bucket until Close.
func (l *List) Open(ctx context.Context, bucket jetstream.KeyValue) error {
	watcher, err := bucket.WatchAll(context.WithoutCancel(ctx), jetstream.MetaOnly())
	if err != nil {
		return fmt.Errorf("opt-out list: %w", err)
	}
	l.bucket, l.watcher = bucket, watcher
	loaded := make(chan struct{})
	go func() {
		for entry := range watcher.Updates() {
			if entry == nil {
				close(loaded)
			} else {
				l.set(entry.Key(), entry.Operation() == jetstream.KeyValuePut)
			}
		}
	}()
	select {
	case <-loaded:
		return nil
	case <-ctx.Done():
		l.Close()
		return fmt.Errorf("opt-out list: %w", ctx.Err())
	}
}

// Close stops following the bucket.
func (l *List) Close() { _ = l.watcher.Stop() }

func key(number string) string { return strings.TrimPrefix(number, "+") }

func (l *List) set(key string, listed bool) {
	n, err := strconv.ParseUint(key, 10, 64)
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case err != nil:
	case !listed:
		delete(l.numbers, n)
	case l.numbers == nil:
		l.numbers = map[uint64]struct{}{n: {}}
	default:
		l.numbers[n] = struct{}{}
	}
}

// Has reports whether a number in E.164 form is on the list.
func (l *List) Has(number string) bool {
	n, _ := strconv.ParseUint(key(number), 10, 64)
	l.mu.RLock()
	defer l.mu.RUnlock()
	_, listed := l.numbers[n]
	return listed
}

// Add puts a number on the list.
func (l *List) Add(ctx context.Context, e Entry) error {
	value, err := json.Marshal(e)
	if err != nil {
		return err
	}
	if _, err := l.bucket.Put(ctx, key(e.Number), value); err != nil {
		return err
	}
	l.set(key(e.Number), true)
	return nil
}

// Remove takes a number off the list.
func (l *List) Remove(ctx context.Context, number string) error {
	if err := l.bucket.Delete(ctx, key(number)); err != nil {
		return err
	}
	l.set(key(number), false)
	return nil
}

// IsStop reports whether a text is one of the words and nothing else, but for
// case, spaces and punctuation. "Stop by tomorrow" is no request to stop.
func IsStop(text string, words []string) bool {
	bare := func(s string) string {
		return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), " ")
	}
	text = bare(text)
	return text != "" && slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(text, bare(word)) })
}
