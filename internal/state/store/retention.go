package store

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/job"
)

// maxForget bounds the events that one round of Forget walks, and so its memory.
const maxForget = 20_000

// oldEvents is a run of events from the start of the stream.
type oldEvents struct {
	seqs []uint64
	// open has the jobs that the run leaves open, each with its last event in it.
	open map[string]uint64
	// ended has the births of the jobs that end in it.
	ended []job.Birth
}

// Forget removes the events that are older than the retention. An open job whose
// last event is among them first has that event written again, so that it stays
// known however long it waits and however long smsq was down.
func (e Events) Forget(ctx context.Context) error {
	s := e.s
	for {
		old, err := s.walk(ctx, s.clock.ago(s.opts.Retention, time.Now()))
		if err != nil || len(old.seqs) == 0 {
			return err
		}
		if err := s.acknowledge(ctx, old.ended); err != nil {
			return err
		}
		last := old.seqs[len(old.seqs)-1]
		switch err = s.carry(ctx, old.open, last); {
		case errors.Is(err, ErrFull):
			return errors.Join(err, s.weed(ctx, old))
		case err != nil:
			return err
		}
		if err := s.status.purge(ctx, "", last+1); err != nil || len(old.seqs) < maxForget {
			return err
		}
	}
}

func (s *Store) walk(ctx context.Context, horizon time.Time) (oldEvents, error) {
	old := oldEvents{open: map[string]uint64{}}
	for from, limit := uint64(1), 1; len(old.seqs) < maxForget; limit = PageSize {
		page, err := s.status.page(ctx, s.opts.Prefix.AllStatus(), from, limit)
		if err != nil || len(page) == 0 {
			return old, err
		}
		for _, r := range page {
			if r.time.After(horizon) {
				return old, nil
			}
			old.seqs, from = append(old.seqs, r.seq), r.seq+1
			switch state, err := decodeState(r); {
			case err != nil: // not smsq's, and so no job's state
			case state.Final:
				delete(old.open, state.ID)
				old.ended = append(old.ended, state.Birth)
			default:
				old.open[state.ID] = r.seq
			}
		}
	}
	return old, nil
}

// acknowledge removes finished jobs from the jobs stream, where one whose ack was
// lost may linger. Once forgotten, it would pass for new and be sent again.
func (s *Store) acknowledge(ctx context.Context, births []job.Birth) error {
	info, err := s.jobs.info(ctx)
	if err != nil || info.State.Msgs == 0 {
		return err
	}
	for _, birth := range births {
		// The time rules out the sequence of a stream that has since been replaced.
		if seq, at := birth.Seq(), birth.Time(); seq >= info.State.FirstSeq && !at.Before(info.State.FirstTime) {
			if err := s.jobs.remove(ctx, seq); err != nil {
				return err
			}
		}
	}
	return nil
}

// carry repeats the last event of each open job that has none after the sequence last.
func (s *Store) carry(ctx context.Context, open map[string]uint64, last uint64) error {
	for ids := range slices.Chunk(slices.Collect(maps.Keys(open)), PageSize) {
		states, err := s.Events.Glance(ctx, ids)
		if err != nil {
			return err
		}
		var writes []EventWrite
		for _, id := range ids {
			state, ok := states[id]
			if !ok {
				return errors.New("a follower of the status stream is behind")
			}
			if again, open := state.Repeat(); open && state.Seq <= last {
				writes = append(writes, s.Events.Start(ctx, nil, &again))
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

// weed deletes the old events that are no open job's state, oldest first, to make
// room for carry.
func (s *Store) weed(ctx context.Context, old oldEvents) error {
	kept := slices.Sorted(maps.Values(old.open))
	for _, seq := range old.seqs {
		if _, keep := slices.BinarySearch(kept, seq); !keep {
			if err := s.status.remove(ctx, seq); err != nil {
				return err
			}
		}
	}
	return nil
}
