// Package cancels keeps the list of canceled campaigns. It is a table that all replicas
// share, and each has a copy in memory. A job with a campaign is sent only while that
// copy is current; other jobs do not depend on it.
package cancels

import (
	"context"
	"encoding/json"
	"fmt"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/mirror"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// Cancel is the latest cancel of a campaign.
type Cancel struct {
	job.Cancellation
	// Done says that none of the jobs which it covers waits any more.
	Done bool `json:"done,omitempty"`
}

// Entry is a cancel with its revision.
type Entry = store.Entry[Cancel]

type campaign struct{ app, name string }

// snapshot is a copy of the list. It is never changed.
type snapshot struct {
	entries map[campaign]Entry
	// seq and at are those of the table's last change.
	seq uint64
	at  time.Time
}

// List is the canceled campaigns.
type List struct {
	*mirror.Mirror
	store   *store.Store
	table   store.Table[Cancel]
	copy    atomic.Pointer[snapshot]
	changed wait.Broadcast
	// head is the last one that the copy reached. It belongs to Run.
	head store.Head
}

// New returns a list that is not current until Run has read it.
func New(s *store.Store, news bus.Topic, log *zap.Logger) *List {
	l := &List{store: s, table: store.PoolTable[Cancel](s, "cancel")}
	l.copy.Store(&snapshot{})
	l.Mirror = mirror.New(mirror.Options{
		Name: "the list of canceled campaigns", HeldUp: "no campaign is sent", CatchUp: l.catchUp, Store: s, News: news, Log: log,
	})
	return l
}

// Covers reports whether a job's campaign was canceled after the job was published. It
// returns an error while that cannot be known.
func (l *List) Covers(s *job.State) (bool, error) {
	if s.Campaign == "" {
		return false, nil
	}
	if l.Of(s.App, s.Campaign).Covers(s) { // a cancel is never taken back
		return true, nil
	}
	if err := l.Confirm(); err != nil {
		return false, err
	}
	return l.Of(s.App, s.Campaign).Covers(s), nil
}

// Of returns the copy's cancel of a campaign, which is zero if it has none.
func (l *List) Of(app, name string) Cancel { return l.copy.Load().entries[campaign{app, name}].Value }

// Pending returns the copy's cancels that are not done.
func (l *List) Pending() (pending []Entry) {
	for _, e := range l.copy.Load().entries {
		if !e.Value.Done {
			pending = append(pending, e)
		}
	}
	return pending
}

// Changed returns a channel that is closed when the copy has changed.
func (l *List) Changed() <-chan struct{} { return l.changed.Next() }

// catchUp reads the whole table if it has changed: that is seldom, and it is small.
func (l *List) catchUp(ctx context.Context) error {
	journal := l.table.Journal()
	head, err := journal.Head(ctx)
	if err != nil || head == l.head {
		return err
	}
	fresh := &snapshot{entries: map[campaign]Entry{}}
	if fresh.seq, fresh.at, err = journal.Last(ctx); err != nil {
		return err
	}
	if old := l.copy.Load(); fresh.seq != old.seq || !fresh.at.Equal(old.at) {
		if err := fresh.fill(ctx, journal); err != nil {
			return err
		}
		l.copy.Store(fresh)
		l.changed.Wake()
	}
	l.head = head
	return nil
}

func (s *snapshot) fill(ctx context.Context, journal store.Journal) error {
	for from := uint64(1); from <= s.seq; {
		changes, err := journal.Changes(ctx, from)
		if err != nil || len(changes) == 0 {
			return err
		}
		for _, c := range changes {
			e := Entry{Rev: c.Seq}
			if err := json.Unmarshal(c.Value, &e.Value); err != nil {
				return fmt.Errorf("the cancel of %s is unreadable: %w", c.Key, err)
			}
			s.entries[campaign{e.Value.App, e.Value.Campaign}], from = e, c.Seq+1
		}
	}
	return nil
}
