package worker

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/dlr"
	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// outcome is what came of one attempt. It goes to the outbox if NATS is away.
type outcome struct {
	Ticket  *job.Ticket         `json:"ticket"`
	Claim   string              `json:"claim"`
	Results []*providers.Result `json:"results"`
}

// record stores the state that follows an attempt, unless the job has moved on
// without it.
func (w *Worker) record(ctx context.Context, o outcome) error {
	t := o.Ticket
	// The list comes first, so that whoever sees the event finds the number blocked.
	if w.opts.OptedOut != nil && t.State.Claim == o.Claim && slices.ContainsFunc(o.Results, saysOptedOut) {
		if err := w.opts.OptedOut(ctx, t.State.Provider, t.State.To); err != nil {
			return err
		}
	}
	err := w.endAttempt(ctx, t, func(now time.Time) (job.State, bool) { return t.Answer(o.Claim, o.Results, w.termsOf(t), now) })
	if err == nil || errors.Is(err, store.ErrForgotten) {
		w.claims.Delete(o.Claim)
	}
	return err
}

func saysOptedOut(r *providers.Result) bool {
	return r != nil && r.Err != nil && r.Err.Reason == message.ReasonOptedOut
}

// endAttempt stores a transition out of sending, and tells of one that failed.
func (w *Worker) endAttempt(ctx context.Context, t *job.Ticket, transition func(time.Time) (job.State, bool)) error {
	wrote, err := w.opts.Store.Events.Change(ctx, t, transition)
	if cause := t.State.Error; wrote && cause != nil {
		if cause.Reason == message.ReasonNoResponse {
			w.opts.Metrics.InDoubt.WithLabelValues(t.State.Provider).Inc()
		}
		w.opts.Log.Debug("attempt failed", zap.Stringer("id", t.State.Key()), zap.String("status", string(t.State.Status)),
			zap.String("reason", string(cause.Reason)), zap.String("code", cause.Code))
	}
	return err
}

// replay records an outcome from the outbox. The job's ticket comes again by
// itself, and does the rest.
func (w *Worker) replay(ctx context.Context, o outcome) error {
	// The ticket may hold the state before the claim, if that write went unanswered.
	err := w.opts.Store.Events.Refresh(ctx, o.Ticket)
	if err == nil {
		err = w.record(ctx, o)
	}
	if err == nil {
		err = w.opts.Matcher.Track(ctx, o.Ticket)
	}
	if errors.Is(err, store.ErrForgotten) || errors.Is(err, dlr.ErrElsewhere) {
		w.claims.Delete(o.Claim)
		return nil
	}
	return err
}
