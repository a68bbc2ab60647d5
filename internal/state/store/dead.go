package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/message"
)

// DeadLetter is a failed, expired or unknown job with its final event.
type DeadLetter struct {
	Job   message.Job   `json:"job"`
	Event message.Event `json:"event"`
}

// bury keeps the job if next ends it as a dead letter. It comes before the event,
// so that no crash loses the text; DeadLetters skips those whose event never won.
func (s *Store) bury(ctx context.Context, t *Ticket, next *State) error {
	if next.Status != message.Failed && next.Status != message.Expired && next.Status != message.Unknown {
		return nil
	}
	data, err := json.Marshal(DeadLetter{t.Published(), next.Event})
	if err != nil {
		return err
	}
	_, err = s.writer.start(&nats.Msg{Subject: s.private("dead." + string(next.Status)), Data: data}).Wait(ctx)
	return err
}

// DeadLetters reads up to limit dead letters that follow the cursor after, oldest
// first; the first cursor is 0. It returns the next cursor, which equals after at
// the end. A page may be empty before the end.
func (s *Store) DeadLetters(ctx context.Context, after uint64, limit int) ([]DeadLetter, uint64, error) {
	page, err := s.dead.page(ctx, s.dead.Subjects[0], after+1, min(limit, PageSize))
	if err != nil || len(page) == 0 {
		return nil, after, err
	}
	letters, ids := make([]DeadLetter, len(page)), make([]string, len(page))
	for i, r := range page {
		if err := json.Unmarshal(r.data, &letters[i]); err != nil {
			return nil, after, fmt.Errorf("dead letter %d is unreadable: %w", r.seq, err)
		}
		ids[i] = letters[i].Event.ID
	}
	states, err := s.Glance(ctx, ids)
	if err != nil {
		return nil, after, err
	}
	var won []DeadLetter
	for _, l := range letters {
		if state := states[l.Event.ID]; state.Status == l.Event.Status && state.At.Equal(l.Event.At) {
			won = append(won, l)
			delete(states, l.Event.ID)
		}
	}
	return won, page[len(page)-1].seq, nil
}
