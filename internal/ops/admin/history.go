package admin

import (
	"context"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

// History is how the events are kept: the recent ones in the status stream, and all of
// them in the log.
type History struct {
	// Format is the store's. In format 1 there is no log.
	Format int `json:"format"`
	// EventsSince is how far back the status stream reaches, and LogSince the log.
	EventsSince time.Time `json:"events_since,omitzero"`
	LogSince    time.Time `json:"log_since,omitzero"`

	// Writing says that the log's writer has reported lately. The rest is from its report.
	Writing bool `json:"writing"`
	// BehindSeconds is how long the oldest event that the log lacks has waited for it.
	BehindSeconds float64 `json:"behind_seconds"`
	// HeldBy names a durable consumer that keeps old events in the status stream.
	HeldBy string `json:"held_by,omitempty"`
	// HoursLeft is when producers will be refused if the log grows as in the last hour.
	// It is nil if old jobs leave as fast.
	HoursLeft *float64 `json:"hours_left,omitempty"`
}

func (s *server) history(status, log store.Usage) History {
	report, writing := s.opts.Keeper.Latest()
	h := History{
		Format: 1, EventsSince: status.Oldest, LogSince: log.Oldest,
		Writing: writing, BehindSeconds: report.Behind.Seconds(), HeldBy: report.HeldBy, HoursLeft: report.HoursLeft,
	}
	if s.opts.Store.Current() {
		h.Format = store.Format
	}
	return h
}

// Index is how far a replica's index of the log has got.
type Index struct {
	// Indexing says that it lacks events which have left the status stream. Until it has
	// them, the replica sends, and takes no jobs in.
	Indexing bool `json:"indexing,omitempty"`
	// Unindexed counts the log's batches that it lacks.
	Unindexed uint64 `json:"unindexed,omitempty"`
}

func (s *server) indexing() bool {
	_, indexed := s.opts.Store.Events.Epoch(s.opts.History.Through())
	return !indexed
}

// index describes this replica's. After an error it lacks the count.
func (s *server) index(ctx context.Context) (Index, error) {
	x := Index{Indexing: s.indexing()}
	if !s.opts.Store.Current() {
		return x, nil
	}
	log, err := s.opts.Store.Log.Extent(ctx)
	if through := s.opts.History.Through(); err == nil && through < log.Last {
		x.Unindexed = min(log.Last-through, log.Messages)
	}
	return x, err
}
