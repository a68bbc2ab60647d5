// Package quota counts jobs against limits, exactly, over all replicas.
//
// Each replica has all counts in memory, and decides a batch of jobs by them. It then
// stores what the batch adds as the next record of a ring, by compare-and-set. If another
// replica came first, it reads that record and decides again. So one write settles all
// limits of all jobs in a batch, and a job uses up either all of its limits or none.
//
// The counts are hashed into as many shards as the ring has slots, and each record also
// restates the shard of its slot. By the time that a record is overwritten, every shard has
// been restated after it. So the ring, read in order, always gives the whole state, and it
// has a fixed size with nothing to clean up.
package quota

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// Claim is a job that asks to be counted.
type Claim struct {
	Key     job.Key
	Birth   job.Birth
	Charges []Charge
}

// Charge is what a job adds to one counter. A claim has at most one for each.
type Charge struct {
	Counter Counter
	// The counter may reach Max within any time as long as In. Both Amount and Max are
	// from 0 to MaxAmount.
	Amount, Max int64
	In          time.Duration
}

// MaxAmount leaves room to add amounts up.
const MaxAmount = 1 << 61

// Outcome is what became of a claim.
type Outcome int

// The outcomes.
const (
	// Undecided is for a claim that must be made again: NATS failed, or another job with
	// its id has just been counted, and its event will show this one to be a repeat.
	Undecided Outcome = iota
	// Counted is for one that is within its limits, and has been counted once, now or before.
	Counted
	// Refused is for one that is over a limit, and has been counted against none.
	Refused
)

// Verdict is the answer to a claim.
type Verdict struct {
	Outcome Outcome
	// Charge is the index of the one that was refused.
	Charge int
}

// writeRate is the most bytes a second that one replica writes. Jobs that come one by one
// would else restate a whole shard each; after a pause of milliseconds they come in batches.
const writeRate = 4 << 20

// Meter is one replica's copy of the counts. It reads nothing until it is used.
type Meter struct {
	store   *store.Store
	ring    store.Ring
	metrics *metrics.Set

	// turn is held for the fields below. Unlike a mutex, it can be given up on.
	turn   chan struct{}
	tally  tally
	rested time.Time
}

// New returns a meter.
func New(s *store.Store, m *metrics.Set) *Meter {
	return &Meter{store: s, ring: s.LimitRing(), metrics: m, turn: make(chan struct{}, 1)}
}

// Count decides claims in their order, and returns a verdict for each. With an error some
// are undecided. Those may have been counted, but will not be again.
func (m *Meter) Count(ctx context.Context, claims []Claim) ([]Verdict, error) {
	verdicts := make([]Verdict, len(claims))
	if !m.store.Current() {
		return verdicts, nil
	}
	for done := 0; done < len(claims); {
		next, err := m.count(ctx, claims[done:])
		if err != nil {
			return verdicts, fmt.Errorf("count against the limits: %w", err)
		}
		done += copy(verdicts[done:], next)
	}
	return verdicts, nil
}

// count decides as many claims as one record has room for. It writes one even if all are
// refused, since only that shows that they were judged by the latest counts.
func (m *Meter) count(ctx context.Context, claims []Claim) ([]Verdict, error) {
	select {
	case m.turn <- struct{}{}:
		defer func() { <-m.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if pause := time.Until(m.rested); pause > 0 {
		wait.Sleep(ctx, pause)
	}
	for range store.Tries(ctx) {
		if err := m.ring.Read(ctx, m.tally.rev, m.follow); err != nil {
			return nil, err
		}
		d := m.tally.draft(claims, m.ring.Share(), m.store.Now())
		data, expected := d.encode(), m.tally.revs[d.slot]
		rev, err := m.ring.Write(ctx, d.slot, expected, data)
		if err == nil {
			m.tally.apply(rev, &d.record)
			m.rested = time.Now().Add(time.Duration(len(data)) * time.Second / writeRate)
			m.metrics.ForgottenCounts.Add(float64(d.forgotten))
			return d.verdicts, nil
		}
		if errors.Is(err, store.ErrConflict) {
			err = m.checkCopy(ctx, d.slot, expected)
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, errors.Join(store.ErrConflict, ctx.Err())
}

func (m *Meter) follow(rev uint64, data []byte) error {
	r, err := decode(data)
	if err != nil {
		return fmt.Errorf("record %d is unreadable: %w", rev, err)
	}
	m.tally.apply(rev, r)
	return nil
}

// checkCopy drops the copy if a conflict came not from a newer record, but from a ring
// that is no longer the one that was read: NATS has lost its data, or the end of it.
func (m *Meter) checkCopy(ctx context.Context, slot int, expected uint64) error {
	rev, err := m.ring.Rev(ctx, slot)
	if err == nil && rev != expected && rev <= m.tally.rev {
		m.tally = tally{}
	}
	return err
}
