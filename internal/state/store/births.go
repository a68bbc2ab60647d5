package store

import (
	"context"
	"time"
)

// Births is how far the producers and intake have come, by the clocks that date births.
type Births struct {
	// Now is no earlier than the birth of any job whose publish has been acknowledged.
	Now time.Time
	// TakenIn is a time such that each job born before it has its first event, and its
	// ticket if it needs one.
	TakenIn time.Time
}

// Births asks the leaders of the streams that take jobs.
func (s *Store) Births(ctx context.Context) (b Births, err error) {
	for _, st := range []*stream{s.jobs, s.express} {
		info, err := st.ledInfo(ctx)
		if err != nil {
			return b, err
		}
		now, waiting := info.TimeStamp.UTC(), info.State.FirstTime
		if info.State.Msgs == 0 {
			waiting = now
		}
		if now.After(b.Now) {
			b.Now = now
		}
		if st == s.jobs || waiting.Before(b.TakenIn) {
			b.TakenIn = waiting
		}
	}
	return b, nil
}
