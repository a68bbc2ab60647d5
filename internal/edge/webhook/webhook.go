// Package webhook posts events, inbound messages and payments to applications,
// signed as the Standard Webhooks specification says.
//
// Each webhook reads each kind of news through a durable consumer of its own,
// which the replicas share. So sending never waits for an endpoint, and no endpoint
// waits for another. A post that is not answered with 2xx goes back to the server
// to come again later, and the news behind it goes on. An endpoint that keeps failing
// gets only probes, and one of those is always of the newest news, because the fault
// may lie with what is posted. What is still due when the retention ends is abandoned.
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
	"github.com/smsq-io/smsq/internal/state/store"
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

// Set is the webhooks of one replica.
type Set struct{ feeds []*feed }

// New prepares the webhooks of a validated configuration, without any I/O.
func New(st *store.Store, hooks map[string]config.Webhook, reg prometheus.Registerer, log *zap.Logger) *Set {
	return newSet(st, hooks, usualPace, reg, log)
}

func newSet(st *store.Store, hooks map[string]config.Webhook, pace pace, reg prometheus.Registerer, log *zap.Logger) *Set {
	posts := promauto.With(reg).NewCounterVec(prometheus.CounterOpts{
		Name: "smsq_webhook_posts_total", Help: "Posts to webhooks: delivered, retried or abandoned.",
	}, []string{"webhook", "result"})
	s := new(Set)
	for name, hook := range hooks {
		counter := func(result string) prometheus.Counter { return posts.WithLabelValues(name, result) }
		to := newEndpoint(hook, pace.answer)
		add := func(kind store.News, onlyFinal bool) {
			s.feeds = append(s.feeds, &feed{
				source: st.News(kind, "webhook-"+name+"-"+string(kind), 2*pace.answer), now: st.Now,
				kind: kind, onlyFinal: onlyFinal, endpoint: to, pace: pace, gate: newGate(pace.probe),
				delivered: counter("delivered"), retried: counter("retried"), abandoned: counter("abandoned"),
				log: log.With(zap.String("webhook", name), zap.String("kind", string(kind))),
			})
		}
		wants := func(event string) bool { return slices.Contains(hook.Events, event) }
		if wants("status") || wants("final") {
			add(store.StatusNews, !wants("status"))
		}
		if wants("inbound") {
			add(store.InboundNews, false)
		}
		if wants("payment") {
			add(store.PaymentNews, false)
		}
	}
	return s
}

// Feeds returns what the webhooks read, for the store's Setup and Forget.
func (s *Set) Feeds() (feeds []*store.Feed) {
	for _, f := range s.feeds {
		feeds = append(feeds, f.source)
	}
	return feeds
}

// Run posts until ctx ends, and then gives the open posts a moment to finish.
func (s *Set) Run(ctx context.Context) {
	var wg sync.WaitGroup
	for _, f := range s.feeds {
		wg.Go(func() { f.run(ctx) })
	}
	wg.Wait()
}

// Owns reports whether a durable consumer of the status stream is a webhook's.
func (s *Set) Owns(string) bool { return false }

// Release returns once no webhook needs an event up to a sequence from the status stream.
func (s *Set) Release(context.Context, uint64) error { return nil }
