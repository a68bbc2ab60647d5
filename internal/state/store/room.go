package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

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
	room, _ := s.room(used)
	return room, nil
}

// room returns the room that is left, and the stream that bounds it.
func (s *Store) room(used map[*stream]int64) (int64, *stream) {
	// Each ticket is yet to become three events that are smaller than it is, and
	// perhaps a dead letter.
	free := func(st *stream) int64 { return st.MaxBytes/5*4 - used[st] }
	open := used[s.queue] + used[s.timers]
	room, tightest := s.queue.MaxBytes/5*4, s.queue
	if r := free(s.status) / 3; r < room {
		room, tightest = r, s.status
	}
	if r := free(s.dead); r < room {
		room, tightest = r, s.dead
	}
	return room - open, tightest
}

// checkRoom says what waits for want of room, if anything does.
func (s *Store) checkRoom(used map[*stream]int64) error {
	const advice = "raise nats.max_bytes or shorten retention"
	if st := s.crowded.Load(); st != nil {
		return fmt.Errorf("stream %s is nearly full, so sending waits; %s", st.Name, advice)
	}
	if room, st := s.room(used); room < TicketSize(0) {
		return fmt.Errorf("stream %s has room only for the open jobs, so new jobs wait; %s", st.Name, advice)
	}
	return nil
}

// TicketSize estimates the stored size of the ticket for a job of so many bytes.
func TicketSize(job int) int64 { return int64(min(job, message.MaxJobSize)) + 400 }

// Crowded reports whether the streams are too full for more attempts.
func (s *Store) Crowded() bool { return s.crowded.Load() != nil }

// measureCrowding brings Crowded up to date.
func (s *Store) measureCrowding(ctx context.Context) error {
	status, statusErr := s.status.fill(ctx)
	parts, partsErr := s.parts.fill(ctx)
	if err := errors.Join(statusErr, partsErr); err != nil {
		return err
	}
	var crowded *stream
	switch {
	case status > 0.9:
		crowded = s.status
	case parts > 0.5: // receipts of long messages are yet to double their parts
		crowded = s.parts
	}
	if was := s.crowded.Swap(crowded); crowded != nil && was == nil {
		s.log.Warn("the streams are nearly full, so sending waits; raise nats.max_bytes",
			zap.Float64(s.status.Name, status), zap.Float64(s.parts.Name, parts))
	}
	return nil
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
	// MaxBytes is -1 for the timers, which count toward the queue's limit, and for
	// the overflow of the opt-out list.
	MaxBytes int64     `json:"max_bytes"`
	Oldest   time.Time `json:"oldest,omitzero"`
	// Copies counts the servers that are up and have the data, of WantedCopies.
	Copies       int `json:"copies"`
	WantedCopies int `json:"wanted_copies"`
}

// Usage reports on every stream and bucket.
func (s *Store) Usage(ctx context.Context) ([]Usage, error) {
	var all []Usage
	for _, st := range s.allStreams() {
		info, err := st.info(ctx)
		if err != nil {
			return nil, err
		}
		u := Usage{Stream: st.Name, Messages: info.State.Msgs, Bytes: info.State.Bytes, MaxBytes: info.Config.MaxBytes}
		_, u.Copies = copies(info)
		u.WantedCopies = max(info.Config.Replicas, s.opts.Replicas)
		if u.Messages > 0 {
			u.Oldest = info.State.FirstTime
		}
		all = append(all, u)
	}
	return all, nil
}
