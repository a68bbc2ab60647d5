package store

import (
	"context"
	"time"

	"github.com/smsq-io/smsq/message"
)

// Room returns how many more bytes of tickets smsq can take on and still finish
// every job that it has. Intake stops where there is none, the jobs stream fills,
// and producers are refused; the streams behind it never reach their own limits.
func (s *Store) Room(ctx context.Context) (int64, error) {
	used := map[*stream]int64{}
	for _, st := range []*stream{s.queue, s.timers, s.status, s.parts, s.dead} {
		info, err := st.info(ctx)
		if err != nil {
			return 0, err
		}
		used[st] = int64(info.State.Bytes)
	}
	// A fifth of each stream is kept for retries and long messages. Each ticket is
	// yet to become a few events of its own size, and a part or a dead letter.
	free := func(st *stream) int64 { return st.MaxBytes/5*4 - used[st] }
	open := used[s.queue] + used[s.timers]
	return min(s.queue.MaxBytes/5*4, free(s.status)/4, free(s.parts), free(s.dead)) - open, nil
}

// TicketSize estimates the stored size of the ticket for a job of so many bytes.
func TicketSize(job int) int64 { return int64(min(job, message.MaxJobSize)) + 400 }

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
