package store

import (
	"context"
	"time"
)

// Retention returns for how long finished jobs are remembered: the longest that any replica
// asks for, or else one would send again what another still calls delivered.
func (s *Store) Retention() time.Duration {
	return max(s.opts.Retention, time.Duration(s.poolRetention.Load()))
}

// OwnRetention returns what this replica asks for.
func (s *Store) OwnRetention() time.Duration { return s.opts.Retention }

// SetPoolRetention takes note of the longest that a replica asks for.
func (s *Store) SetPoolRetention(d time.Duration) { s.poolRetention.Store(int64(d)) }

// Forget removes the inbound messages and payments that are older than their retention.
// It leaves those that one of the feeds of news has yet to settle, so that its reader
// can account for each.
func (i Inbound) Forget(ctx context.Context, readers ...*Feed) error {
	st := i.s.inbound
	horizon := i.s.clock.ago(st.keep, time.Now())
	held, err := st.extent(ctx)
	if err != nil || held.Messages == 0 || held.FirstTime.After(horizon) {
		return err
	}
	first := held.Last + 1
	if held.LastTime.After(horizon) {
		if first, err = st.since(ctx, horizon); err != nil {
			return err
		}
	}
	for _, fd := range readers {
		if fd.stream == st {
			unsettled, err := fd.firstOverdue(ctx, horizon)
			if err != nil {
				return err
			}
			first = min(first, unsettled)
		}
	}
	return st.purge(ctx, "", first)
}
