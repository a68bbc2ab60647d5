package client

import (
	"context"
	"errors"
	"time"

	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// Status returns a job's latest event and its history, or [ErrNotFound].
func (c *Client) Status(ctx context.Context, id string) (message.Timeline, error) {
	return insist[message.Timeline](ctx, c, "status", id)
}

// Cancel withdraws a job that no provider can have got yet, and returns its
// canceled event, also if it was canceled before. Otherwise it returns
// [ErrTooLate] or [ErrNotFound].
func (c *Client) Cancel(ctx context.Context, id string) (message.Event, error) {
	return insist[message.Event](ctx, c, "cancel", id)
}

// intakeGrace is about how long ErrNotFound is doubted. A job is stored a moment
// before smsq takes it in, and callers ask about it straight after sending it.
const intakeGrace = 300 * time.Millisecond

func insist[T any](ctx context.Context, c *Client, endpoint, id string) (T, error) {
	for pause := 5 * time.Millisecond; ; pause *= 2 {
		answer, err := ask[T](ctx, c, endpoint, id)
		if !errors.Is(err, ErrNotFound) || pause > intakeGrace {
			return answer, err
		}
		if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < 2*pause {
			return answer, err
		}
		if !wait.Sleep(ctx, pause) {
			return answer, err
		}
	}
}

func ask[T any](ctx context.Context, c *Client, endpoint, id string) (answer T, err error) {
	if err := checkID(id); err != nil {
		return answer, err
	}
	return request[T](ctx, c, endpoint, struct {
		ID  string `json:"id"`
		App string `json:"app,omitempty"`
	}{id, c.app})
}
