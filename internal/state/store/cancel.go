package store

import (
	"context"
	"errors"

	"github.com/smsq-io/smsq/message"
)

// ErrTooLate says that a job is past the point where it can be canceled.
var ErrTooLate = errors.New("too late to cancel")

// Cancel withdraws a job of which nothing can have left, and returns its latest
// event. Canceling twice is no error.
func (s *Store) Cancel(ctx context.Context, id string) (message.Event, error) {
	before, err := s.Read(ctx, id)
	if err != nil {
		return message.Event{}, err
	}
	t := &Ticket{State: before}
	_, err = s.Change(ctx, t, func(now State) (State, bool) {
		return now.End(message.Canceled, nil), !now.Final && now.Waiting() && !now.Bound() && !now.InDoubt()
	})
	switch {
	case err != nil:
		return message.Event{}, err
	case t.State.Status != message.Canceled:
		return t.State.Event, ErrTooLate
	case before.Status == message.Scheduled:
		// Only to drop the text early: a timer that stays finds the job ended.
		if timer, err := s.timers.last(ctx, s.timerSubject(before)); err == nil {
			_ = s.timers.remove(ctx, timer.seq)
		}
	}
	return t.State.Event, nil
}
