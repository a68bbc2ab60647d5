package admin

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

const (
	maxFailures = 20
	// failureWindow bounds the events that one look reads, and so its cost under load.
	failureWindow = 4000
)

// Failure is a job that ended badly.
type Failure struct {
	ID     string         `json:"id"`
	App    string         `json:"app,omitempty"`
	Status message.Status `json:"status"`
	At     time.Time      `json:"at"`
	// To is masked.
	To       string         `json:"to,omitempty"`
	Provider string         `json:"provider,omitempty"`
	Error    *message.Error `json:"error,omitempty"`
}

// failures finds the pool's latest failures at the ends of two streams. The events
// have every kind, and the dead letters reach back past any number of deliveries.
type failures struct {
	store *store.Store

	mu              sync.Mutex
	events, letters uint64 // how far the streams have been read
	list            []Failure
}

func (f *failures) recent(ctx context.Context) ([]Failure, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	end, err := f.store.Dead.End(ctx)
	if err != nil {
		return nil, err
	}
	var letters []store.DeadLetter
	if end != f.letters {
		if letters, _, err = f.store.Dead.Page(ctx, end-min(end, maxFailures), maxFailures); err != nil {
			return nil, err
		}
	}
	events, read, err := f.store.Events.Failures(ctx, f.events, failureWindow)
	if err != nil {
		return nil, err
	}
	for _, letter := range letters {
		events = append(events, letter.Event)
	}

	list := append([]Failure{}, f.list...)
	for _, e := range events {
		list = append(list, Failure{e.ID, e.App, e.Status, e.At, phone.Mask(e.To), e.Provider, e.Error})
	}
	order := func(a, b Failure) int {
		return cmp.Or(b.At.Compare(a.At), strings.Compare(a.ID, b.ID), strings.Compare(a.App, b.App))
	}
	slices.SortFunc(list, order)
	list = slices.CompactFunc(list, func(a, b Failure) bool { return order(a, b) == 0 })
	f.events, f.letters, f.list = read, end, slices.Clone(list[:min(len(list), maxFailures)])
	return f.list, nil
}
