package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/message"
)

// Send stores a job and returns its id, which it generates if the job has none.
// The id comes with an error too: sending again under it causes no second SMS.
//
// Send returns a [*message.Error] for a job that JSON cannot carry faithfully or
// that is too large. Any other fault in a job ends in a rejected event.
func (c *Client) Send(ctx context.Context, job message.Job) (id string, err error) {
	job.ID = idOf(job)
	data, err := encode(job)
	if err != nil {
		return job.ID, err
	}
	js, err := jetstream.New(c.nc)
	if err != nil {
		return job.ID, err
	}
	ctx, cancel := withDeadline(ctx)
	defer cancel()
	_, err = js.Publish(ctx, c.prefix.Send(), data)
	return job.ID, c.notStored(err)
}

// SendAndWait sends a job and returns its final event, which may be hours away.
// For a repeated id that is the first job's. The error is nil whatever the status.
func (c *Client) SendAndWait(ctx context.Context, job message.Job) (final message.Event, err error) {
	job.ID = idOf(job)
	if _, err := encode(job); err != nil {
		return final, err
	}
	feed, err := c.Watch(ctx, job.ID)
	if err != nil {
		return final, err
	}
	defer feed.Close()
	if _, err := c.Send(ctx, job); err != nil {
		return final, err
	}
	err = c.follow(ctx, job.ID, feed, func(e message.Event) bool {
		final = e
		return true
	})
	if err != nil {
		return message.Event{}, err
	}
	return final, nil
}

// sendWindow is how many jobs SendAll keeps unacknowledged.
const sendWindow = 256

// SendAll is Send for many jobs, without a round trip for each. It yields one id
// and one error per job, in order. It runs up to 256 jobs ahead of what it has
// yielded, so that many more may be stored when the loop breaks.
func (c *Client) SendAll(ctx context.Context, jobs iter.Seq[message.Job]) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		js, err := jetstream.New(c.nc, jetstream.WithPublishAsyncTimeout(requestTimeout))
		if err != nil {
			yield("", err)
			return
		}
		defer js.CleanupPublisher()

		var window []publish
		for job := range jobs {
			if window = append(window, c.start(ctx, js, job)); len(window) < sendWindow {
				continue
			}
			// Half at a time, so that the next jobs share a write to the socket.
			for _, p := range window[:sendWindow/2] {
				if !yield(c.await(ctx, p)) {
					return
				}
			}
			window = window[sendWindow/2:]
		}
		for _, p := range window {
			if !yield(c.await(ctx, p)) {
				return
			}
		}
	}
}

// publish is a job on its way to the stream, or the reason that it never left.
type publish struct {
	id  string
	ack jetstream.PubAckFuture
	err error
}

func (c *Client) start(ctx context.Context, js jetstream.JetStream, job message.Job) publish {
	job.ID = idOf(job)
	data, err := encode(job)
	if err != nil {
		return publish{id: job.ID, err: err}
	}
	if err := ctx.Err(); err != nil {
		return publish{id: job.ID, err: c.notStored(err)}
	}
	ack, err := js.PublishAsync(c.prefix.Send(), data)
	return publish{id: job.ID, ack: ack, err: c.notStored(err)}
}

func (c *Client) await(ctx context.Context, p publish) (string, error) {
	if p.err != nil {
		return p.id, p.err
	}
	select {
	case <-p.ack.Ok():
		return p.id, nil
	case err := <-p.ack.Err():
		return p.id, c.notStored(err)
	case <-ctx.Done():
		return p.id, c.notStored(ctx.Err())
	}
}

// The server's codes for a server and for an account that have no room left.
const (
	codeServerFull  jetstream.ErrorCode = 10023
	codeAccountFull jetstream.ErrorCode = 10002
)

func (c *Client) notStored(err error) error {
	if err == nil {
		return nil
	}
	// A stream at its limit shares its code with other faults of the store.
	if api, ok := errors.AsType[*jetstream.APIError](err); ok &&
		(strings.HasPrefix(api.Description, "maximum ") || api.ErrorCode == codeServerFull || api.ErrorCode == codeAccountFull) {
		return fmt.Errorf("%w: %s", ErrFull, api.Description)
	}
	return unanswered(c.prefix.Send(), err)
}

func idOf(job message.Job) string {
	if job.ID == "" {
		return rand.Text()
	}
	return job.ID
}

func encode(job message.Job) ([]byte, error) {
	if err := checkID(job.ID); err != nil {
		return nil, err
	}
	// encoding/json would replace the bad bytes, and the subscriber would get them.
	for _, field := range [...][2]string{
		{"to", job.To}, {"from", job.From}, {"text", job.Text},
		{"provider", job.Provider}, {"tag", job.Tag}, {"metadata", string(job.Metadata)},
	} {
		if !utf8.ValidString(field[1]) {
			return nil, invalid(field[0], field[0]+" holds invalid UTF-8")
		}
	}
	if len(job.Metadata) > 0 && !json.Valid(job.Metadata) {
		return nil, invalid("metadata", "metadata must be a JSON object")
	}

	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false) // escapes would count against the limits
	if err := enc.Encode(job); err != nil {
		return nil, invalid("", err.Error())
	}
	data := bytes.TrimSpace(buf.Bytes())
	if len(data) > message.MaxJobSize {
		return nil, invalid("", fmt.Sprintf("the job is larger than %d KiB", message.MaxJobSize>>10))
	}
	return data, nil
}

// checkID refuses an id under which no event would ever come.
func checkID(id string) error {
	if id == "" || len(id) > message.MaxIDSize || !utf8.ValidString(id) {
		return invalid("id", fmt.Sprintf("id must be 1 to %d bytes of UTF-8", message.MaxIDSize))
	}
	return nil
}

func invalid(field, why string) error {
	return &message.Error{Reason: message.ReasonInvalidJob, Field: field, Message: why}
}
