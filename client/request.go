package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
)

// request asks one of the service's endpoints.
func request[Answer, Question any](ctx context.Context, c *Client, endpoint string, question Question) (answer Answer, err error) {
	data, err := json.Marshal(question)
	if err != nil {
		return answer, fmt.Errorf("%w: %w", ErrQuery, err)
	}
	ctx, cancel := withDeadline(ctx)
	defer cancel()
	reply, err := c.nearest.Request(ctx, c.nc, c.prefix, endpoint, data)
	if errors.Is(err, nats.ErrMaxPayload) {
		return answer, fmt.Errorf("%w: %w", ErrQuery, err)
	}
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
	switch {
	case code == "400":
		return refusal{ErrQuery, description}
	case code == "404" && description == ErrNotFound.Error():
		return ErrNotFound
	case code == "404":
		return refusal{ErrNotFound, description}
	case code == "409":
		return fmt.Errorf("%w: %s", ErrTooLate, description)
	case code == "503":
		return fmt.Errorf("%w: %s", ErrUnavailable, description)
	default:
		return fmt.Errorf("smsq answered %s: %s", code, description)
	}
}

// refusal is one of the package's errors in the service's own words.
type refusal struct {
	kind  error
	words string
}

func (r refusal) Error() string { return r.words }
func (r refusal) Unwrap() error { return r.kind }
