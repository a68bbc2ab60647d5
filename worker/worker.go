// Package worker takes a queued job to submitted, or to the end of its attempts.
// It does the waiting, the submits and the writes; package job decides what each
// answer means.
//
// A job is claimed only once a place in the window and a rate token are in hand,
// because the claims in flight are what a crash leaves in doubt.
package worker

import (
	"context"
	"crypto/rand"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/dlr"
	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/cancels"
	"github.com/smsq-io/smsq/internal/state/optout"
	"github.com/smsq-io/smsq/internal/state/outbox"
	"github.com/smsq-io/smsq/internal/state/pool"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/router"
)

// Options are what a Worker works with.
type Options struct {
	Store   *store.Store
	Outbox  *outbox.Outbox
	Pool    *pool.Pool
	Matcher *dlr.Matcher
	Chooser *router.Chooser
	OptOuts *optout.List
	Cancels *cancels.List
	// OptedOut, if set, takes a provider's word that a number has opted out.
	OptedOut func(ctx context.Context, provider, number string) error
	// DrainTimeout bounds the wait for open submits when a slot is given up.
	DrainTimeout time.Duration
	Metrics      *metrics.Set
	Log          *zap.Logger
}

// Worker is one replica's share of the sending.
type Worker struct {
	opts Options
	keep func(outcome) error

	claimPrefix string
	claimCount  atomic.Uint64
	// claims has the tokens of this replica's attempts whose outcome is not stored yet.
	claims sync.Map
}

// New returns a worker.
func New(opts Options) *Worker {
	w := &Worker{opts: opts, claimPrefix: rand.Text()[:6]}
	w.keep = outbox.Kind(opts.Outbox, "outcome", w.replay)
	return w
}

func (w *Worker) newClaim() string {
	claim := w.claimPrefix + strconv.FormatUint(w.claimCount.Add(1), 36)
	w.claims.Store(claim, nil)
	return claim
}

// RunTimers moves jobs to their queues as their time comes, until ctx ends.
func (w *Worker) RunTimers(ctx context.Context) {
	w.opts.Store.Tickets.Due().Batches(ctx, 64, func(due []*store.Delivery) {
		var wg sync.WaitGroup
		for _, msg := range due {
			if t := w.decode(msg); t != nil {
				wg.Go(func() { w.release(context.WithoutCancel(ctx), msg, t, "") })
			}
		}
		wg.Wait()
	})
}

// decode returns a message's ticket. One that cannot be read stays where it is, for
// a release that can.
func (w *Worker) decode(msg *store.Delivery) *job.Ticket {
	t, err := store.DecodeTicket(msg.Data)
	if err != nil {
		w.opts.Log.Error("cannot read a ticket", zap.String("subject", msg.Subject), zap.Error(err))
		msg.Again(time.Minute)
	}
	return t
}

// release lets go of a ticket that this replica will not claim now. queue is the
// provider in whose queue it is, if any.
func (w *Worker) release(ctx context.Context, msg *store.Delivery, t *job.Ticket, queue string) {
	v, err := w.carryOn(ctx, t, queue)
	switch {
	case err != nil:
		w.opts.Log.Debug("ticket will come again", zap.Stringer("id", t.State.Key()), zap.Error(err))
		msg.Settle(err)
	case v.done:
		msg.Ack()
	default:
		msg.Again(v.again)
	}
}
