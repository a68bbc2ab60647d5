package store

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/message"
)

// DeadLetter is a failed, expired or unknown job with its final event.
type DeadLetter struct {
	Job   message.Job   `json:"job"`
	Event message.Event `json:"event"`
	// Seq and Stored are its place in the stream, once it has been read.
	Seq    uint64    `json:"-"`
	Stored time.Time `json:"-"`
}

// Dead is the dead letters.
type Dead struct{ s *Store }

// keep stores a job that its next state ends as a dead letter. It comes before the
// event, so that no crash loses the text.
func (d Dead) keep(ctx context.Context, t *job.Ticket, next *job.State) error {
	data, err := json.Marshal(DeadLetter{Job: t.Published(), Event: next.Event})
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
		letters[i].Seq, letters[i].Stored = r.Seq, r.Time
	}
	return letters, page[len(page)-1].Seq, nil
}

// Before reads the PageSize letters before a sequence, newest first, or with 0 the newest
// of all. next is the sequence to go on from, and 0 at the end.
func (d Dead) Before(ctx context.Context, seq uint64) (letters []DeadLetter, next uint64, err error) {
	held, err := d.Extent(ctx)
	if seq == 0 || seq > held.Last {
		seq = held.Last + 1
	}
	if err != nil || seq <= max(held.First, 1) {
		return nil, 0, err
	}
	first := max(seq-min(seq, PageSize), held.First, 1)
	for after := first - 1; after < seq-1; { // large letters take several reads
		page, read, err := d.Page(ctx, after, int(seq-1-after))
		if err != nil {
			return nil, 0, err
		}
		if len(page) == 0 {
			break
		}
		letters, after = append(letters, page...), read
	}
	// A read goes further if its first letters have made room meanwhile.
	letters = slices.DeleteFunc(letters, func(l DeadLetter) bool { return l.Seq >= seq })
	slices.Reverse(letters)
	if first > held.First {
		next = first
	}
	return letters, next, nil
}

const (
	// DeadSkew is how much earlier than its event's time a letter may seem to be stored.
	DeadSkew = 2 * time.Second
	// deadReach is how many letters may be stored between an event's time and its letter.
	deadReach = 200_000
)

// Of returns the letter of a final event, or ErrNotFound.
func (d Dead) Of(ctx context.Context, final *message.Event) (DeadLetter, error) {
	first, err := d.s.dead.since(ctx, final.At.Add(-DeadSkew))
	if err != nil {
		return DeadLetter{}, err
	}
	for after := first - 1; first > 0 && after < first+deadReach; {
		var page []DeadLetter
		if page, after, err = d.Page(ctx, after, PageSize); err != nil {
			return DeadLetter{}, err
		}
		if len(page) == 0 {
			break
		}
		if i := slices.IndexFunc(page, func(l DeadLetter) bool { return l.Ends(final) }); i >= 0 {
			return page[i], nil
		}
	}
	return DeadLetter{}, ErrNotFound
}

// Ends reports whether an event is the letter's. A letter is stored before its event,
// which may then lose to another.
func (l *DeadLetter) Ends(e *message.Event) bool {
	return job.KeyOf(e) == job.KeyOf(&l.Event) && e.Status == l.Event.Status && e.At.Equal(l.Event.At)
}

// Extent returns what the stream of dead letters holds.
func (d Dead) Extent(ctx context.Context) (Extent, error) { return d.s.dead.extent(ctx) }

// End returns the cursor that follows the newest dead letter. Each letter moves the
// cursor by one.
func (d Dead) End(ctx context.Context) (uint64, error) {
	held, err := d.Extent(ctx)
	return held.Last, err
}
