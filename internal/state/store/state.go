package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// progressHeader carries an event's Progress.
const progressHeader = "Smsq-Progress"

// State is a job's latest event, and what smsq must know beyond it.
type State struct {
	message.Event `json:"event"`
	Progress      `json:"progress"`
	// Seq is the event's place in the stream, and 0 before it is stored.
	Seq uint64 `json:"seq"`
}

// Progress is the part of a job's state that its subscribers do not need.
type Progress struct {
	// Birth tells the job from others that were published under its id.
	Birth string `json:"birth"`
	// Claim is the token of the attempt under way, and Owner the replica that makes it.
	Claim string `json:"claim,omitempty"`
	Owner string `json:"owner,omitempty"`

	// Submits and Form are those of the shape that was claimed.
	Submits int    `json:"submits,omitempty"`
	Form    string `json:"form,omitempty"`
	// Accepted has a place for each submit, which is nil until the provider takes it.
	Accepted []*providers.Result `json:"accepted,omitempty"`

	// Spent counts the attempts used up, and Waits the delays that used none.
	Spent int `json:"spent,omitempty"`
	Waits int `json:"waits,omitempty"`
	// Refused lists the providers that the job has failed over from for good.
	Refused []string `json:"refused,omitempty"`
	// Unsettled says that the last attempt must be looked up before another is
	// made. Lookups counts the tries at that which failed.
	Unsettled bool `json:"unsettled,omitempty"`
	Lookups   int  `json:"lookups,omitempty"`
}

// Next returns the state that follows s, with what belongs to one event cleared.
func (s State) Next(status message.Status) State {
	s.Status, s.At = status, Now()
	s.Error, s.SendAt, s.RetryAt = nil, time.Time{}, time.Time{}
	s.Claim, s.Owner = "", ""
	return s
}

// End returns the final state that follows s.
func (s State) End(status message.Status, cause *message.Error) State {
	s = s.Next(status)
	s.Final, s.Error = true, cause
	s.Progress = Progress{Birth: s.Birth}
	return s
}

// Waiting reports whether the job waits for its turn or its time.
func (s State) Waiting() bool {
	return s.Status == message.Queued || s.Status == message.Scheduled || s.Status == message.Retrying
}

// Due returns when a waiting job may be sent, or the zero time for at once.
func (s State) Due() time.Time {
	if s.Status == message.Scheduled {
		return s.SendAt
	}
	return s.RetryAt
}

// Bound reports whether the job must stay with its provider, which has or may
// have a part of it.
func (s State) Bound() bool { return len(s.Accepted) > 0 || s.Unsettled }

// InDoubt reports whether an attempt may have reached a provider unrecorded.
func (s State) InDoubt() bool { return s.PossibleDuplicate || s.Unsettled }

// Now returns the time as events carry it.
func Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// StateWrite is a write of a job's state on its way.
type StateWrite struct {
	write Write
	event prometheus.Counter
}

// StartState writes next, on condition that the job's last event is still the
// one that next.Seq names. If it ends t's job as a dead letter, that is kept first.
func (s *Store) StartState(ctx context.Context, t *Ticket, next *State) StateWrite {
	if err := s.bury(ctx, t, next); err != nil {
		return StateWrite{write: Write{err: err}}
	}
	var reason message.Reason
	if next.Error != nil {
		reason = next.Error.Reason
	}
	progress, _ := json.Marshal(next.Progress)
	return StateWrite{
		event: s.metrics.Events.WithLabelValues(next.Provider, string(next.Status), string(reason)),
		write: s.writer.startAfter(next.Seq, &nats.Msg{
			Subject: s.private("status." + subject.Escape(next.ID)),
			Header:  nats.Header{progressHeader: {string(progress)}},
			Data:    appendEvent(make([]byte, 0, 256), &next.Event),
		}),
	}
}

// Wait returns the sequence of the stored event.
func (w StateWrite) Wait(ctx context.Context) (uint64, error) {
	seq, err := w.write.Wait(ctx)
	if err == nil {
		w.event.Inc()
	}
	return seq, err
}

// Change asks decide for the state that follows t's, and stores it. If another
// write came first, it reads that and asks again. It reports whether it wrote,
// and leaves in t the newest state that it saw.
func (s *Store) Change(ctx context.Context, t *Ticket, decide func(State) (State, bool)) (bool, error) {
	for range Tries(ctx) {
		next, ok := decide(t.State)
		if !ok {
			return false, nil
		}
		seq, err := s.StartState(ctx, t, &next).Wait(ctx)
		if err == nil {
			t.State, t.State.Seq = next, seq
			return true, nil
		}
		if !errors.Is(err, ErrConflict) {
			return false, err
		}
		if err := s.Refresh(ctx, t); err != nil {
			return false, err
		}
	}
	return false, ErrConflict
}

// Refresh brings t's state up to date. Only finished jobs are forgotten, so one
// that is gone, or whose id another job has since, comes back as final.
func (s *Store) Refresh(ctx context.Context, t *Ticket) error {
	state, err := s.Read(ctx, t.State.ID)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	if state.Seq < t.State.Seq {
		// Make sure that no deposed leader answered, which has yet to see the event.
		// Otherwise it is forgotten, or a power cut took it.
		info, err := s.status.info(ctx)
		if err != nil {
			return err
		}
		if info.State.LastSeq < t.State.Seq {
			return fmt.Errorf("stream %s ends at %d, before this job's event %d", s.status.Name, info.State.LastSeq, t.State.Seq)
		}
		if state, err = s.Read(ctx, t.State.ID); err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	if state.Birth == t.State.Birth {
		t.State = state
		t.fill()
	} else {
		t.State = t.State.End(message.Unknown, nil)
	}
	return nil
}

// Read returns a job's state, or ErrNotFound.
func (s *Store) Read(ctx context.Context, id string) (State, error) {
	r, err := s.status.last(ctx, s.opts.Prefix.Status(id))
	if err != nil {
		return State{}, err
	}
	return decodeState(r)
}

// Glance reads many jobs' states at once. On a cluster it may be behind: it can
// miss a new job or show an earlier state, but a final state is always true.
func (s *Store) Glance(ctx context.Context, ids []string) (map[string]State, error) {
	subjects := make([]string, len(ids))
	for i, id := range ids {
		subjects[i] = s.opts.Prefix.Status(id)
	}
	records, err := s.status.lasts(ctx, subjects)
	if err != nil {
		return nil, err
	}
	states := make(map[string]State, len(records))
	for _, r := range records {
		state, err := decodeState(r)
		if err != nil {
			return nil, err
		}
		states[state.ID] = state
	}
	return states, nil
}

func decodeState(r record) (State, error) {
	state := State{Seq: r.seq}
	err := errors.Join(
		json.Unmarshal(r.data, &state.Event),
		json.Unmarshal([]byte(r.header.Get(progressHeader)), &state.Progress))
	if err != nil {
		return State{}, fmt.Errorf("event %d is unreadable: %w", r.seq, err)
	}
	return state, nil
}
