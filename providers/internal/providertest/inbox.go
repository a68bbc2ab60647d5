package providertest

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Inbox is a providers.Inbox that records what it gets. The zero value is ready.
type Inbox struct {
	mu        sync.Mutex
	receipts  []message.Receipt
	inbound   []message.Inbound
	fragments []providers.Fragment
	failures  int
}

// FailNext makes the next n calls fail and store nothing.
func (in *Inbox) FailNext(n int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.failures = n
}

// Receipt implements providers.Inbox.
func (in *Inbox) Receipt(_ context.Context, r message.Receipt) error {
	return store(in, &in.receipts, r)
}

// Inbound implements providers.Inbox. Unlike the real one it keeps repeats.
func (in *Inbox) Inbound(_ context.Context, m message.Inbound) error {
	return store(in, &in.inbound, m)
}

// Fragment implements providers.Inbox.
func (in *Inbox) Fragment(_ context.Context, f providers.Fragment) error {
	return store(in, &in.fragments, f)
}

// Receipts returns the receipts so far.
func (in *Inbox) Receipts() []message.Receipt { return stored(in, &in.receipts) }

// Messages returns the inbound messages so far.
func (in *Inbox) Messages() []message.Inbound { return stored(in, &in.inbound) }

// Fragments returns the fragments so far.
func (in *Inbox) Fragments() []providers.Fragment { return stored(in, &in.fragments) }

func store[T any](in *Inbox, list *[]T, v T) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.failures > 0 {
		in.failures--
		return errors.New("the inbox is failing on purpose")
	}
	*list = append(*list, v)
	return nil
}

func stored[T any](in *Inbox, list *[]T) []T {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(*list)
}

// Await returns once done does, and fails the test if that takes too long.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for deadline := time.Now().Add(patience); !done(); <-tick.C {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
