package store

import (
	"context"
	"errors"
	"maps"
	"math"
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

// Forget removes the events and inbound messages that are older than the retention.
// It leaves those that one of the feeds of news has yet to settle, so that its reader
// can account for each.
func (s *Store) Forget(ctx context.Context, readers ...*Feed) error {
	return errors.Join(s.forgetEvents(ctx, readers), s.forgetInbound(ctx, readers))
}

// horizon is where what may be removed from a stream ends.
type horizon struct {
	time time.Time
	// unsettled is the first sequence that a reader still needs.
	unsettled uint64
}

func (h horizon) keeps(r record) bool { return r.time.After(h.time) || r.seq >= h.unsettled }

func (st *stream) horizon(ctx context.Context, readers []*Feed) (horizon, error) {
	h := horizon{st.store.clock.ago(st.keep, time.Now()), math.MaxUint64}
	for _, fd := range readers {
		if fd.stream == st {
			seq, err := fd.firstOverdue(ctx, h.time)
			if err != nil {
				return h, err
			}
			h.unsettled = min(h.unsettled, seq)
		}
	}
	return h, nil
}

// expired passes f the run of up to maxForget messages that a stream need not keep.
func (st *stream) expired(ctx context.Context, readers []*Feed, f func(record)) error {
	h, err := st.horizon(ctx, readers)
	if err != nil {
		return err
	}
	for from, limit, n := uint64(1), 1, 0; n < maxForget; limit = PageSize {
		page, err := st.page(ctx, ">", from, limit)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, r := range page {
			if h.keeps(r) {
				return nil
			}
			f(r)
			from, n = r.seq+1, n+1
		}
	}
	return nil
}

func (s *Store) forgetInbound(ctx context.Context, readers []*Feed) error {
	for {
		last, n := uint64(0), 0
		if err := s.inbound.expired(ctx, readers, func(r record) { last, n = r.seq, n+1 }); err != nil {
			return err
		}
		if err := s.inbound.purge(ctx, "", last+1); err != nil || n < maxForget {
			return err
		}
	}
}

// forgetEvents first writes an open job's last event again if that is among the old
// ones, so that the job stays known however long it waits and however long smsq was down.
func (s *Store) forgetEvents(ctx context.Context, readers []*Feed) error {
	for {
		old := oldEvents{open: map[string]uint64{}}
		err := s.status.expired(ctx, readers, old.add)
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

func (old *oldEvents) add(r record) {
	old.seqs = append(old.seqs, r.seq)
	switch state, err := decodeState(r); {
	case err != nil: // not smsq's, and so no job's state
	case state.Final:
		delete(old.open, state.ID)
		old.ended = append(old.ended, state.Birth)
	default:
		old.open[state.ID] = r.seq
	}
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
