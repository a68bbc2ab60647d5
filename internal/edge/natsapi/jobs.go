package natsapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/history"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// jobRequest names a job. Its id is a string or a number, as in the job.
type jobRequest struct {
	ID  json.RawMessage `json:"id"`
	App string          `json:"app"`
}

func (r jobRequest) key() (job.Key, error) {
	var id string
	if json.Unmarshal(r.ID, &id) != nil {
		var number json.Number
		_ = json.Unmarshal(r.ID, &number)
		id = number.String()
	}
	if id == "" || len(id) > message.MaxIDSize {
		return job.Key{}, &Error{http.StatusBadRequest, fmt.Sprintf("id must be a string or a number of 1 to %d bytes", message.MaxIDSize)}
	}
	return job.Key{App: r.App, ID: id}, nil
}

// HandleJobs serves the endpoints status and cancel.
func (s *Service) HandleJobs(st *store.Store, past *history.Index) error {
	s.current = st.Current
	return errors.Join(
		Handle(s, "status", func(ctx context.Context, r jobRequest) (message.Timeline, error) {
			k, err := r.key()
			if err != nil {
				return message.Timeline{}, err
			}
			timeline, err := past.Timeline(ctx, k)
			return timeline, notFound(err)
		}),
		Handle(s, "cancel", func(ctx context.Context, r jobRequest) (message.Event, error) {
			k, err := r.key()
			if err != nil {
				return message.Event{}, err
			}
			event, err := cancel(ctx, st, k)
			if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrForgotten) {
				event, err = cancelEnded(ctx, past, k)
			}
			return event, notFound(err)
		}),
	)
}

// cancel withdraws a job, and returns its canceled event. Canceling twice is no error.
func cancel(ctx context.Context, st *store.Store, k job.Key) (message.Event, error) {
	state, err := st.Events.Read(ctx, k)
	if err != nil {
		return message.Event{}, err
	}
	t := &job.Ticket{State: state}
	wrote, err := st.Events.Change(ctx, t, func(now time.Time) (job.State, bool) {
		state = t.State
		return t.Cancel(now)
	})
	switch {
	case err != nil:
		return message.Event{}, err
	case t.State.Status != message.Canceled:
		return message.Event{}, tooLate(t.State.Status)
	case wrote && state.Status != message.Queued:
		// Only to drop the text early: a timer that stays finds the job ended.
		_ = st.Tickets.DropTimer(ctx, &state)
	}
	return t.State.Event, nil
}

// cancelEnded answers for a job that has left the status stream.
func cancelEnded(ctx context.Context, past *history.Index, k job.Key) (message.Event, error) {
	timeline, err := past.Timeline(ctx, k)
	switch {
	case err != nil:
		return message.Event{}, err
	case !timeline.Final: // it was taken in a moment ago
		return message.Event{}, store.ErrNotFound
	case timeline.Status != message.Canceled:
		return message.Event{}, tooLate(timeline.Status)
	}
	return timeline.Event, nil
}

func tooLate(status message.Status) error {
	if status == message.Queued || status == message.Scheduled || status == message.Retrying {
		return &Error{http.StatusConflict, "the job is " + string(status) + ", but a provider has or may have got it before"}
	}
	return &Error{http.StatusConflict, "the job is " + string(status)}
}

func notFound(err error) error {
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrForgotten) {
		return &Error{http.StatusNotFound, "no such job"}
	}
	return err
}
