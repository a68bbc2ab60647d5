package admin

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/store"
	"github.com/smsq-io/smsq/message"
)

// replyRoom is kept free in a reply for its headers.
const replyRoom = 1 << 10

// DeadQuery chooses dead letters. A letter must meet every condition that is set.
type DeadQuery struct {
	IDs      []string         `json:"ids,omitempty"`
	Statuses []message.Status `json:"statuses,omitempty"`
	Reasons  []message.Reason `json:"reasons,omitempty"`
	Provider string           `json:"provider,omitempty"`
	Since    time.Time        `json:"since,omitzero"`
	// Jobs asks for the jobs too, which have the text.
	Jobs bool `json:"jobs,omitempty"`
}

// Check refuses a condition that no dead letter can meet.
func (q DeadQuery) Check() error {
	for _, status := range q.Statuses {
		if status != message.Failed && status != message.Expired && status != message.Unknown {
			return fmt.Errorf("a dead letter's status is failed, expired or unknown, not %.48q", status)
		}
	}
	for _, reason := range q.Reasons {
		if !slices.Contains(message.Reasons(), reason) {
			return fmt.Errorf("%.48q is no reason; the reasons are %v", reason, message.Reasons())
		}
	}
	return nil
}

func (q DeadQuery) matches(e message.Event) bool {
	return (len(q.IDs) == 0 || slices.Contains(q.IDs, e.ID)) &&
		(len(q.Statuses) == 0 || slices.Contains(q.Statuses, e.Status)) &&
		(len(q.Reasons) == 0 || e.Error != nil && slices.Contains(q.Reasons, e.Error.Reason)) &&
		(q.Provider == "" || q.Provider == e.Provider) &&
		!e.At.Before(q.Since)
}

// DeadLetter is the final event of a failed, expired or unknown job.
type DeadLetter struct {
	message.Event
	Job *message.Job `json:"job,omitempty"`
	// ReplayID is the id under which the job is sent again, and ReplayStatus that
	// job's status, if it exists.
	ReplayID     string         `json:"replay_id"`
	ReplayStatus message.Status `json:"replay_status,omitempty"`
}

type deadRequest struct {
	DeadQuery
	Cursor deadCursor `json:"cursor,omitzero"`
}

// deadCursor has the end that the first page saw. Without it, a reader that replays
// would go on to the failures of its own replays.
type deadCursor struct {
	After uint64 `json:"after"`
	End   uint64 `json:"end"`
}

type deadPage struct {
	Letters []DeadLetter `json:"letters"`
	Next    deadCursor   `json:"next,omitzero"`
}

func (s *server) deadLetters(ctx context.Context, r deadRequest) (page deadPage, err error) {
	if err := r.Check(); err != nil {
		return page, badRequest("%v", err)
	}
	if r.Cursor.End == 0 {
		if r.Cursor.End, err = s.opts.Store.DeadLettersEnd(ctx); err != nil {
			return page, err
		}
	}
	if r.Cursor.After >= r.Cursor.End {
		return deadPage{Letters: []DeadLetter{}}, nil
	}
	room := int(s.opts.Store.JetStream().Conn().MaxPayload()) - replyRoom
	for limit := int(min(r.Cursor.End-r.Cursor.After, store.PageSize)); limit > 0; {
		if page, err = s.readDead(ctx, r, limit); err != nil {
			return page, err
		}
		reply, err := json.Marshal(page)
		if err != nil || len(reply) <= room {
			return page, err
		}
		limit = min(limit/2, max(len(page.Letters)*room/len(reply), 1))
	}
	return page, fmt.Errorf("a dead letter is larger than the NATS server's max_payload of %d bytes", room+replyRoom)
}

// readDead returns those of the next limit letters that the request chooses.
func (s *server) readDead(ctx context.Context, r deadRequest, limit int) (deadPage, error) {
	page := deadPage{Letters: []DeadLetter{}}
	stored, after, err := s.opts.Store.DeadLetters(ctx, r.Cursor.After, limit)
	if err != nil {
		return page, err
	}
	if after > r.Cursor.After && after < r.Cursor.End {
		page.Next = deadCursor{after, r.Cursor.End}
	}
	var replayIDs []string
	for _, l := range stored {
		if !r.matches(l.Event) {
			continue
		}
		letter := DeadLetter{Event: l.Event, ReplayID: replayID(l.Event.ID)}
		if r.Jobs {
			letter.Job = &l.Job
		}
		page.Letters, replayIDs = append(page.Letters, letter), append(replayIDs, letter.ReplayID)
	}
	replays, err := s.opts.Store.Glance(ctx, replayIDs)
	for i, id := range replayIDs {
		page.Letters[i].ReplayStatus = replays[id].Status
	}
	return page, err
}
