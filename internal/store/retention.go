package store

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/smsq-io/smsq/message"
)

// maxForget bounds the events that one round of Forget walks, and so its memory.
const maxForget = 50_000

// Forget removes the events that are older than the retention. An open job whose
// last event is among them first has that event written again, so that it stays
// known however long it waits and however long smsq was down.
func (s *Store) Forget(ctx context.Context) error {
	for {
		open, last, walked, err := s.walkOld(ctx, time.Now().Add(-s.opts.Retention))
		if err != nil || walked == 0 {
			return err
		}
		if err := s.carry(ctx, open, last); err != nil {
			return err
		}
		if err := s.status.purge(ctx, "", last+1); err != nil || walked < maxForget {
			return err
		}
	}
}

// walkOld reads events from the start of the stream up to horizon. It returns the
// jobs that they leave open, and the last sequence that it read.
func (s *Store) walkOld(ctx context.Context, horizon time.Time) (open []string, last uint64, walked int, err error) {
	ids := map[string]struct{}{}
walk:
	for limit := 1; walked < maxForget; limit = PageSize {
		page, err := s.status.page(ctx, s.opts.Prefix.AllStatus(), last+1, limit)
		if err != nil {
			return nil, 0, 0, err
		}
		if len(page) == 0 {
			break
		}
		for _, r := range page {
			if r.time.After(horizon) {
				break walk
			}
			var event struct {
				ID    string
				Final bool
			}
			if json.Unmarshal(r.data, &event) == nil && !event.Final {
				ids[event.ID] = struct{}{}
			} else {
				delete(ids, event.ID)
			}
			last = r.seq
			walked++
		}
	}
	return slices.Collect(maps.Keys(ids)), last, walked, nil
}

// carry repeats the last event of each open job that has none after the sequence last.
func (s *Store) carry(ctx context.Context, ids []string, last uint64) error {
	for ids := range slices.Chunk(ids, PageSize) {
		states, err := s.Glance(ctx, ids)
		if err != nil {
			return err
		}
		var writes []StateWrite
		for _, id := range ids {
			state, ok := states[id]
			if !ok {
				return errors.New("a follower of the status stream is behind")
			}
			if !state.Final && state.Seq <= last {
				writes = append(writes, s.StartState(ctx, message.Job{}, state))
			}
		}
		for _, w := range writes {
			// After a conflict the other write is not certain to be stored yet, so
			// that too ends the round.
			if _, err := w.write.Wait(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
