package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/micro"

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
	request, err := json.Marshal(struct {
		ID  string `json:"id"`
		App string `json:"app,omitempty"`
	}{id, c.app})
	if err != nil {
		return answer, err
	}
	ctx, cancel := withDeadline(ctx)
	defer cancel()
	reply, err := c.nc.RequestWithContext(ctx, c.prefix.API(endpoint), request)
	if err != nil {
		return answer, unanswered(c.prefix.API(endpoint), err)
	}
	if code := reply.Header.Get(micro.ErrorCodeHeader); code != "" {
		return answer, serviceError(code, reply.Header.Get(micro.ErrorHeader))
	}
	if err := json.Unmarshal(reply.Data, &answer); err != nil {
		return answer, fmt.Errorf("read the answer from %s: %w", c.prefix.API(endpoint), err)
	}
	return answer, nil
}

func serviceError(code, description string) error {
	switch code {
	case "404":
		return ErrNotFound
	case "409":
		return fmt.Errorf("%w: %s", ErrTooLate, description)
	case "503":
		return fmt.Errorf("%w: %s", ErrUnavailable, description)
	default:
		return fmt.Errorf("smsq answered %s: %s", code, description)
	}
}
