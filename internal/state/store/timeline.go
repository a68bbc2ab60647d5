package store

import (
	"context"
	"slices"

	"github.com/smsq-io/smsq/message"
)

// maxHistory bounds a timeline. A job that is throttled for hours has more events.
const maxHistory = 100

// Timeline returns a job's latest event with its history, or ErrNotFound. A long
// history keeps its beginning and its end, and as much as one message can carry.
func (e Events) Timeline(ctx context.Context, id string) (message.Timeline, error) {
	latest, err := e.Read(ctx, id)
	if err != nil {
		return message.Timeline{}, err
	}
	var history []message.Event
	err = e.s.status.all(ctx, e.s.opts.Prefix.Status(id), func(r record) error {
		state, err := decodeState(r)
		if err != nil || r.seq >= latest.Seq {
			return err
		}
		if len(history) == maxHistory-1 {
			history = append(history[:maxHistory/2], history[maxHistory/2+1:]...)
		}
		history = append(history, state.Event)
		return nil
	})
	return message.Timeline{Event: latest.Event, History: shorten(append(history, latest.Event), e.s.payload())}, err
}

// shorten drops events from the middle of a history until its timeline, which has the
// last event twice, takes no more than room.
func shorten(history []message.Event, room int) []message.Event {
	size := func(e message.Event) int { return jsonSize(e) + len(",") }
	total := size(history[len(history)-1])
	for _, e := range history {
		total += size(e)
	}
	for total > room && len(history) > 1 {
		middle := (len(history) - 1) / 2
		total -= size(history[middle])
		history = slices.Delete(history, middle, middle+1)
	}
	return history
}
