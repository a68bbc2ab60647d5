// Package webhook posts events, inbound messages and payments to applications,
// signed as the Standard Webhooks specification says.
//
// Each webhook reads each kind of news through a durable consumer of its own,
// which the replicas share. So sending never waits for an endpoint, and no endpoint
// waits for another. A post that is not answered with 2xx goes back to the server
// to come again later, and the news behind it goes on. An endpoint that keeps failing
// gets only probes: of the newest news, of what has had no try, and of what has failed,
// because the fault may lie with what is posted. What is still due when the retention ends is abandoned.
//
// No webhook holds back a trim of the status stream, at which the server forgets what a
// consumer had yet to settle. That is noted first as the webhook's debt, which one replica
// then posts from the log, by the same rules.
package webhook

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/pool"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// pace holds the times, which tests shorten.
type pace struct {
	// answer bounds a post, and drain the open ones at a stop.
	answer, drain time.Duration
	// The wait before a retry lies between soonest and latest. After giveUp there is none.
	soonest, latest, giveUp time.Duration
	// probe is the time between probes, and postponed the longest wait of a post that
	// was left out in favour of one.
	probe, postponed time.Duration
}

var usualPace = pace{
	answer: 15 * time.Second, drain: 5 * time.Second,
	soonest: time.Second, latest: 10 * time.Minute, giveUp: 24 * time.Hour,
	probe: time.Second, postponed: 2 * time.Minute,
}

// Options are what the webhooks work with. Feeds needs neither Pool nor Bus.
type Options struct {
	Store   *store.Store
	Pool    *pool.Pool
	Bus     bus.Bus
	Metrics prometheus.Registerer
	Log     *zap.Logger
}

// Set is the webhooks of one replica.
type Set struct {
	Options
	hooks []*hook
	debts debts
}

// hook is one kind of news for one endpoint.
type hook struct {
	// name is that of its consumer.
	name      string
	kind      store.News
	onlyFinal bool
	consumer  *store.Feed
	endpoint  *endpoint
	pace      pace
	now       func() time.Time // by the clock that dates the news
	// settled is nil unless the news is events.
	settled *settled

	delivered, retried, abandoned prometheus.Counter
	log                           *zap.Logger
}

// New prepares the webhooks of a validated configuration, without any I/O.
func New(hooks map[string]config.Webhook, opts Options) *Set { return newSet(hooks, opts, usualPace) }

func newSet(hooks map[string]config.Webhook, opts Options, pace pace) *Set {
	posts := promauto.With(opts.Metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "smsq_webhook_posts_total", Help: "Posts to webhooks: delivered, retried or abandoned.",
	}, []string{"webhook", "result"})
	s := &Set{Options: opts, debts: debts{store.PoolTable[spans](opts.Store, "debt")}}
	for name, cfg := range hooks {
		counter := func(result string) prometheus.Counter { return posts.WithLabelValues(name, result) }
		to := newEndpoint(cfg, pace.answer)
		add := func(kind store.News) *hook {
			h := &hook{
				name: consumerPrefix + name + "-" + string(kind), kind: kind, endpoint: to, pace: pace, now: s.Store.Now,
				delivered: counter("delivered"), retried: counter("retried"), abandoned: counter("abandoned"),
				log: s.Log.With(zap.String("webhook", name), zap.String("kind", string(kind))),
			}
			h.consumer, s.hooks = s.Store.News(kind, h.name, 2*pace.answer), append(s.hooks, h)
			return h
		}
		wants := func(event string) bool { return slices.Contains(cfg.Events, event) }
		if wants("status") || wants("final") {
			h := add(store.StatusNews)
			h.onlyFinal, h.settled = !wants("status"), &settled{name: h.name, store: s.Store, topic: s.Bus.Settled}
		}
		if wants("inbound") {
			add(store.InboundNews)
		}
		if wants("payment") {
			add(store.PaymentNews)
		}
	}
	return s
}

// Feeds returns what the webhooks read, for the store's Setup and Forget.
func (s *Set) Feeds() (feeds []*store.Feed) {
	for _, h := range s.hooks {
		feeds = append(feeds, h.consumer)
	}
	return feeds
}

// Run posts until ctx ends, and then gives the open posts a moment to finish.
func (s *Set) Run(ctx context.Context) {
	var wg sync.WaitGroup
	for _, h := range s.hooks {
		wg.Go(func() { newFeed(h, live{h}).run(ctx) })
		if h.kind == store.StatusNews {
			wg.Go(func() { h.settled.listen(ctx) })
			wg.Go(func() {
				s.Pool.Compete(ctx, leaseOf(h.name), 1, pool.Terms{}, func(l *pool.Lease) { s.pay(l.Yield, h) })
			})
		}
	}
	wg.Wait()
}

// pay posts a webhook's debt from the log until ctx ends.
func (s *Set) pay(ctx context.Context, h *hook) {
	b := newBacklog(h, s.Store, s.debts)
	if stop, err := s.Bus.Trim.Listen(func([]byte) { b.stale.Ring() }); err == nil { // or else the connection is closed
		defer stop()
	}
	defer wait.Spawn(b.keepUp)()
	newFeed(h, b).run(ctx)
}
