package worker

import (
	"context"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// verdict is what becomes of a ticket in hand: it is done with, or else to be
// looked at again after a time.
type verdict struct {
	done  bool
	again time.Duration
}

// tend does all that a job needs short of talking to its provider. It is where a redelivered
// ticket repairs whatever a crash cut short. queue is the provider in whose queue
// the ticket is, if any.
func (w *Worker) tend(ctx context.Context, t *store.Ticket, queue string) (verdict, error) {
	// Each round moves the job on or learns that it has moved.
	for range 10 {
		var err error
		switch s := t.State; {
		case s.Final:
			return verdict{done: true}, nil
		case s.Status == message.Submitted:
			return verdict{done: true}, w.opts.Matcher.Track(ctx, t)
		case s.Status == message.Sending:
			var live bool
			if live, err = w.claimLives(ctx, t); live {
				return verdict{again: time.Second}, nil
			}
			if err == nil {
				lost := providers.Unanswered("the replica stopped before it recorded the provider's answer")
				err = w.record(ctx, outcome{t, s.Claim, unaccepted(s, lost)})
			}
		default:
			_, err = w.opts.Store.Change(ctx, t, func(s store.State) (store.State, bool) { return w.advance(t, s) })
			if err == nil && t.State.Seq == s.Seq && !t.State.Final {
				return w.place(ctx, t, queue)
			}
		}
		if err != nil {
			return verdict{}, err
		}
	}
	return verdict{}, store.ErrConflict
}

// claimLives reports whether a claim's owner may still record its outcome.
func (w *Worker) claimLives(ctx context.Context, t *store.Ticket) (bool, error) {
	s := t.State
	if _, mine := w.claims.Load(s.Claim); mine {
		return true, nil
	}
	// An owner can be alive and know nothing of a claim that was stored long after
	// it had given up on the write.
	if s.Owner == w.opts.Pool.ID() || time.Since(s.At) > 5*time.Minute+2*w.policy(t).ResponseTimeout {
		return false, nil
	}
	return w.opts.Pool.Alive(ctx, s.Owner)
}

// advance returns what time and circumstance make of a waiting job, if anything.
func (w *Worker) advance(t *store.Ticket, s store.State) (store.State, bool) {
	now := time.Now()
	switch {
	case s.Final || !s.Waiting() || s.Status == message.Scheduled && s.SendAt.After(now):
		return s, false
	case !t.Deadline.After(now):
		return giveUp(s, message.Expired, &message.Error{Reason: message.ReasonExpired, Message: "its time ran out before it was sent"}), true
	case !s.Bound() && w.opts.OptedOut(s.To):
		return giveUp(s, message.Rejected, &message.Error{Reason: message.ReasonOptedOut, Field: "to", Message: "the number has opted out"}), true
	}
	next, moved := w.move(t, s)
	if !moved && s.Status == message.Scheduled {
		return s.Next(message.Queued), true
	}
	return next, moved
}

// move returns a waiting job's state at another provider, if it must or had better
// go there. Before each retry the route counts from its start again.
func (w *Worker) move(t *store.Ticket, s store.State) (store.State, bool) {
	known := w.opts.Table().Accounts[s.Provider] != nil
	mustGo := !known || slices.Contains(s.Refused, s.Provider)
	switch {
	case !known && w.opts.Pool.View().Wanted(s.Provider):
		return s, false // another replica has the provider, and will see to it
	case known && s.Unsettled && !w.policy(t).canFind:
		s.Unsettled = false
		return w.policy(t).doubt(s, s.Error), true
	case !mustGo && (s.Bound() || s.Status != message.Retrying && w.opts.Pool.Available(s.Provider)):
		return s, false
	}
	choice, refusal := w.choose(t, s.Refused)
	switch {
	case mustGo && (refusal != nil || s.Bound()):
		return giveUp(s, message.Failed, &message.Error{
			Reason: message.ReasonNoRoute, Message: "provider " + s.Provider + " is out, and no other can take the job",
		}), true
	case !mustGo && (!choice.Available || choice.Provider == s.Provider):
		return s, false
	}
	s = s.Next(message.Queued)
	s.Provider, s.Parts, s.Encoding = choice.Provider, choice.Shape.Parts, choice.Shape.Encoding
	return s, true
}

// place leaves a waiting job's ticket where it is, or forwards it to where it belongs.
func (w *Worker) place(ctx context.Context, t *store.Ticket, queue string) (verdict, error) {
	// The receipts of a half-sent message may come while the rest waits.
	if err := w.opts.Matcher.Track(ctx, t); err != nil {
		return verdict{}, err
	}
	delay := time.Until(t.WakeAt())
	// A timer fires by the server's clock, which may be ahead of this one.
	early := queue == "" && delay > 0
	if early || queue == t.State.Provider && delay <= store.ShortWait {
		return verdict{again: max(delay, 0) + time.Millisecond}, nil
	}
	_, err := w.opts.Store.StartForward(t).Wait(ctx)
	return verdict{done: true}, err
}
