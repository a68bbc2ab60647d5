package worker

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/router"
)

// outcome is what came of one attempt. It goes to the outbox if NATS is away.
type outcome struct {
	Ticket  *store.Ticket       `json:"ticket"`
	Claim   string              `json:"claim"`
	Results []*providers.Result `json:"results"`
}

// record stores the state that follows an attempt, unless the job has moved on
// without it.
func (w *Worker) record(ctx context.Context, o outcome) error {
	t := o.Ticket
	wrote, err := w.opts.Store.Change(ctx, t, func(s store.State) (store.State, bool) {
		if s.Final || s.Claim != o.Claim {
			return s, false
		}
		return w.policy(t).decide(s, o.Results), true
	})
	if err != nil {
		return err
	}
	w.claims.Delete(o.Claim)
	if cause := t.State.Error; wrote && cause != nil {
		if cause.Reason == message.ReasonNoResponse {
			w.opts.Metrics.InDoubt.WithLabelValues(t.State.Provider).Inc()
		}
		w.opts.Log.Debug("attempt failed", zap.String("id", t.Job.ID), zap.String("status", string(t.State.Status)),
			zap.String("reason", string(cause.Reason)), zap.String("code", cause.Code))
	}
	return nil
}

// replay records an outcome from the outbox. The job's ticket comes again by
// itself, and does the rest.
func (w *Worker) replay(ctx context.Context, o outcome) error {
	// The ticket may hold the state before the claim, if that write went unanswered.
	if err := w.opts.Store.Refresh(ctx, o.Ticket); err != nil {
		return err
	}
	if err := w.record(ctx, o); err != nil {
		return err
	}
	return w.opts.Matcher.Track(ctx, o.Ticket)
}

// unaccepted returns the same result for each submit that the provider has yet to take.
func unaccepted(s store.State, err *providers.Error) []*providers.Result {
	results := make([]*providers.Result, max(s.Submits, 1))
	for i := range results {
		if i >= len(s.Accepted) || s.Accepted[i] == nil {
			results[i] = &providers.Result{Err: err}
		}
	}
	return results
}

// departed stands in for the settings of a provider that has left the
// configuration. What is in doubt there is not sent again.
var departed = config.Sending{
	Receipts: true, InDoubt: "report", ResponseTimeout: 30 * time.Second,
	Retry: config.Retry{MaxAttempts: 5, Initial: time.Second, Max: time.Minute},
}

// policy returns the rules for a ticket at its present provider.
func (w *Worker) policy(t *store.Ticket) policy {
	p := policy{Sending: departed, hasOther: func(refused []string) bool {
		_, refusal := w.choose(t, refused)
		return refusal == nil
	}}
	if account := w.opts.Table().Accounts[t.State.Provider]; account != nil {
		p.Sending = account.Config.Sending
		_, p.canFind = account.Sender.(providers.Finder)
	}
	return p
}

// choose routes a job again, by the routes now in force.
func (w *Worker) choose(t *store.Ticket, refused []string) (router.Choice, *message.Error) {
	table := w.opts.Table()
	decision, refusal := table.Route(t.Published())
	if refusal != nil {
		return router.Choice{}, refusal
	}
	candidates := slices.DeleteFunc(slices.Clone(decision.Providers), func(name string) bool { return slices.Contains(refused, name) })
	return table.Choose(t.Job, t.Deadline, candidates, w.opts.Pool.Available)
}

// identity returns what a provider knows a job by: a Submit's Ref and Concat. The
// Ref changes only for the resend of a job in doubt, so that a provider which
// refuses repeated ids guards every other attempt.
func identity(s store.State) (ref string, concat uint16) {
	sum := sha256.Sum256([]byte(s.Birth))
	concat = uint16(sum[0])<<8 | uint16(sum[1])
	if s.PossibleDuplicate {
		return hex.EncodeToString(sum[16:]), concat
	}
	return hex.EncodeToString(sum[:16]), concat
}
