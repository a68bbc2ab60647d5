package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Levels is the number of priorities.
const Levels = 4

// Shelf is the tickets of one provider and priority that expire at about the same time.
type Shelf struct {
	Provider string
	Level    int
	// Expired is the time by which all of them have expired.
	Expired time.Time
	Count   uint64
	subject string
}

// Shelves describes all that the queues hold, including the tickets in workers' hands.
func (s *Store) Shelves(ctx context.Context) ([]Shelf, error) {
	handle, err := s.js.Stream(ctx, s.queue.Name)
	if err != nil || handle.CachedInfo().State.Msgs == 0 {
		return nil, err
	}
	info, err := handle.Info(ctx, jetstream.WithSubjectFilter(s.queue.Subjects[0]))
	if err != nil {
		return nil, err
	}
	var shelves []Shelf
	for subject, count := range info.State.Subjects {
		tokens := strings.Split(strings.TrimPrefix(subject, s.private("queue.")), ".")
		if len(tokens) != 3 {
			continue
		}
		level, _ := strconv.Atoi(tokens[1])
		second, _ := strconv.ParseInt(tokens[2], 10, 64)
		shelves = append(shelves, Shelf{tokens[0], level, time.Unix(second, 0), count, subject})
	}
	return shelves, nil
}

// Queued is a ticket seen in its queue, and left there.
type Queued struct {
	Seq  uint64
	Data []byte
}

// Browse returns the next tickets of a shelf that come after the sequence after.
func (s *Store) Browse(ctx context.Context, shelf Shelf, after uint64) ([]Queued, error) {
	page, err := s.queue.page(ctx, shelf.subject, after+1, PageSize)
	queued := make([]Queued, len(page))
	for i, r := range page {
		queued[i] = Queued{r.seq, r.data}
	}
	return queued, err
}

// Unqueue removes a ticket that Browse showed.
func (s *Store) Unqueue(ctx context.Context, q Queued) error { return s.queue.remove(ctx, q.Seq) }

// Oldest returns when the first ticket in a provider's queue was put there, or
// the zero time if it is empty.
func (s *Store) Oldest(ctx context.Context, provider string) (time.Time, error) {
	return s.queue.oldest(ctx, s.private("queue."+provider+".>"))
}
