package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// Work stops in stages as the streams fill, so that whatever frees space has the
// space to do it: first intake, by Room; then new attempts, by Crowded. The rest
// is for ending jobs. Should a stream fill all the same, Forget and the review of
// parts fall back on deleting single messages, which needs no space.

// Room returns how many more bytes of tickets smsq can take on. Intake stops where
// there is none, the jobs stream fills, and producers are refused.
func (s *Store) Room(ctx context.Context) (int64, error) {
	used := map[*stream]int64{}
	for _, st := range []*stream{s.queue, s.timers, s.status, s.dead} {
		info, err := st.info(ctx)
		if err != nil {
			return 0, err
		}
		used[st] = int64(info.State.Bytes)
	}
	// Each ticket is yet to become three events that are smaller than it is, and
	// perhaps a dead letter.
	free := func(st *stream) int64 { return st.MaxBytes/5*4 - used[st] }
	open := used[s.queue] + used[s.timers]
	return min(s.queue.MaxBytes/5*4, free(s.status)/3, free(s.dead)) - open, nil
}

// TicketSize estimates the stored size of the ticket for a job of so many bytes.
func TicketSize(job int) int64 { return int64(min(job, message.MaxJobSize)) + 400 }

// Crowded reports whether the streams are too full for more attempts.
func (s *Store) Crowded() bool { return s.crowded.Load() }

// Watch keeps Crowded up to date until ctx ends. It calls lost when the server
// has come back without the streams.
func (s *Store) Watch(ctx context.Context, lost func()) {
	wait.Every(ctx, 2*time.Second, func() {
		status, statusErr := s.status.fill(ctx)
		parts, partsErr := s.parts.fill(ctx)
		switch err := errors.Join(statusErr, partsErr); {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			lost()
		case err == nil:
			// Receipts of long messages are yet to double their parts.
			crowded := status > 0.9 || parts > 0.5
			if was := s.crowded.Swap(crowded); crowded && !was {
				s.log.Warn("the streams are nearly full, so sending waits; raise nats.max_bytes",
					zap.Float64(s.status.Name, status), zap.Float64(s.parts.Name, parts))
			}
		}
	})
}

// fill returns the share of its limit that the stream uses.
func (st *stream) fill(ctx context.Context) (float64, error) {
	info, err := st.info(ctx)
	if err != nil {
		return 0, err
	}
	return float64(info.State.Bytes) / float64(info.Config.MaxBytes), nil
}

// Usage is how full a stream is.
type Usage struct {
	Stream   string `json:"stream"`
	Messages uint64 `json:"messages"`
	Bytes    uint64 `json:"bytes"`
	// MaxBytes is -1 for the timers, which count toward the queue's limit.
	MaxBytes int64     `json:"max_bytes"`
	Oldest   time.Time `json:"oldest,omitzero"`
}

// Usage reports on every stream.
func (s *Store) Usage(ctx context.Context) ([]Usage, error) {
	var all []Usage
	for _, st := range s.streams() {
		info, err := st.info(ctx)
		if err != nil {
			return nil, err
		}
		u := Usage{Stream: st.Name, Messages: info.State.Msgs, Bytes: info.State.Bytes, MaxBytes: info.Config.MaxBytes}
		if u.Messages > 0 {
			u.Oldest = info.State.FirstTime
		}
		all = append(all, u)
	}
	return all, nil
}
