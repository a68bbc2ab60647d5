package natsapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// jobRequest names a job. Its id is a string or a number, as in the job.
type jobRequest struct {
	ID json.RawMessage `json:"id"`
}

func (r jobRequest) id() (string, error) {
	var id string
	if json.Unmarshal(r.ID, &id) != nil {
		var number json.Number
		_ = json.Unmarshal(r.ID, &number)
		id = number.String()
	}
	if id == "" || len(id) > message.MaxIDSize {
		return "", &Error{http.StatusBadRequest, fmt.Sprintf("id must be a string or a number of 1 to %d bytes", message.MaxIDSize)}
	}
	return id, nil
}

// HandleJobs serves the endpoints status and cancel.
func (s *Service) HandleJobs(st *store.Store) error {
	return errors.Join(
		Handle(s, "status", func(ctx context.Context, r jobRequest) (message.Timeline, error) {
			id, err := r.id()
			if err != nil {
				return message.Timeline{}, err
			}
			timeline, err := st.Timeline(ctx, id)
			return timeline, notFound(err)
		}),
		Handle(s, "cancel", func(ctx context.Context, r jobRequest) (message.Event, error) {
			id, err := r.id()
			if err != nil {
				return message.Event{}, err
			}
			event, err := st.Cancel(ctx, id)
			if errors.Is(err, store.ErrTooLate) {
				return event, &Error{http.StatusConflict, "the job is " + string(event.Status)}
			}
			return event, notFound(err)
		}),
	)
}

func notFound(err error) error {
	if errors.Is(err, store.ErrNotFound) {
		return &Error{http.StatusNotFound, "no such job"}
	}
	return err
}
