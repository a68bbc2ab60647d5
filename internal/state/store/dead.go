package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/message"
)

// DeadLetter is a failed, expired or unknown job with its final event.
type DeadLetter struct {
	Job   message.Job   `json:"job"`
	Event message.Event `json:"event"`
}

// Dead is the dead letters.
type Dead struct{ s *Store }

// keep stores a job that its next state ends as a dead letter. It comes before the
// event, so that no crash loses the text.
func (d Dead) keep(ctx context.Context, t *job.Ticket, next *job.State) error {
	data, err := json.Marshal(DeadLetter{t.Published(), next.Event})
	if err != nil {
		return err
	}
	_, err = d.s.writer.start(&nats.Msg{Subject: d.s.private("dead." + string(next.Status)), Data: data}).Wait(ctx)
	return err
}

// Page reads up to limit letters that follow the cursor after, oldest first; the first
// cursor is 0. It returns the next cursor, which equals after at the end. Among them
// may be letters whose event never won.
func (d Dead) Page(ctx context.Context, after uint64, limit int) ([]DeadLetter, uint64, error) {
	page, err := d.s.dead.read(ctx, after+1, min(limit, PageSize))
	if err != nil || len(page) == 0 {
		return nil, after, err
	}
	letters := make([]DeadLetter, len(page))
	for i, r := range page {
		if err := json.Unmarshal(r.Data, &letters[i]); err != nil {
			return nil, after, fmt.Errorf("dead letter %d is unreadable: %w", r.Seq, err)
		}
	}
	return letters, page[len(page)-1].Seq, nil
}

// Extent returns what the stream of dead letters holds.
func (d Dead) Extent(ctx context.Context) (Extent, error) { return d.s.dead.extent(ctx) }

// End returns the cursor that follows the newest dead letter. Each letter moves the
// cursor by one.
func (d Dead) End(ctx context.Context) (uint64, error) {
	held, err := d.Extent(ctx)
	return held.Last, err
}
