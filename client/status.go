package client

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/micro"

	"github.com/smsq-io/smsq/message"
)

// Status returns a job's latest event and its history, or [ErrNotFound].
func (c *Client) Status(ctx context.Context, id string) (message.Timeline, error) {
	return ask[message.Timeline](ctx, c, "status", id)
}

// Cancel withdraws a job that no provider can have got yet, and returns its
// canceled event, also if it was canceled before. Otherwise it returns
// [ErrTooLate] or [ErrNotFound].
func (c *Client) Cancel(ctx context.Context, id string) (message.Event, error) {
	return ask[message.Event](ctx, c, "cancel", id)
}

func ask[T any](ctx context.Context, c *Client, endpoint, id string) (answer T, err error) {
	if err := checkID(id); err != nil {
		return answer, err
	}
	request, err := json.Marshal(map[string]string{"id": id})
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
		return fmt.Errorf("%w: %s", ErrTooLate, strings.TrimPrefix(description, ErrTooLate.Error()+": "))
	case "503":
		return fmt.Errorf("%w: %s", ErrUnavailable, description)
	default:
		return fmt.Errorf("smsq answered %s: %s", code, description)
	}
}
