// Package webhook posts events, inbound messages and payments to applications,
// signed as the Standard Webhooks specification says.
//
// Each webhook reads each kind of news through a durable consumer of its own,
// which the replicas share. So sending never waits for an endpoint, and no endpoint
// waits for another. A post that is not answered with 2xx goes back to the server
// to come again later, and the news behind it goes on.
package webhook

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/subject"
)

// pace holds the times, which tests shorten.
type pace struct {
	// answer bounds a post, and drain the open ones at a stop.
	answer, drain time.Duration
	// The wait before a retry lies between soonest and latest. After giveUp there is none.
	soonest, latest, giveUp time.Duration
	// pull is the life of a pull, and so the longest silence after the server loses one.
	pull time.Duration
	// forget is how long the server keeps a consumer that no replica reads.
	forget time.Duration
}

var usualPace = pace{
	answer: 15 * time.Second, drain: 5 * time.Second,
	soonest: time.Second, latest: 10 * time.Minute, giveUp: 24 * time.Hour,
	pull: 5 * time.Second, forget: 24 * time.Hour,
}

// Set is the webhooks of one replica.
type Set struct{ feeds []*feed }

// New prepares the webhooks of a validated configuration, without any I/O.
func New(js jetstream.JetStream, cfg *config.Config, reg prometheus.Registerer, log *zap.Logger) *Set {
	return newSet(js, cfg, usualPace, reg, log)
}

func newSet(js jetstream.JetStream, cfg *config.Config, pace pace, reg prometheus.Registerer, log *zap.Logger) *Set {
	posts := promauto.With(reg).NewCounterVec(prometheus.CounterOpts{
		Name: "smsq_webhook_posts_total", Help: "Posts to webhooks: delivered, retried or abandoned.",
	}, []string{"webhook", "result"})
	prefix, s := subject.Prefix(cfg.NATS.Prefix), new(Set)
	for name, hook := range cfg.Webhooks {
		counter := func(result string) prometheus.Counter { return posts.WithLabelValues(name, result) }
		to := newEndpoint(hook, pace.answer)
		add := func(kind, stream, filter string, onlyFinal bool) {
			s.feeds = append(s.feeds, &feed{
				js: js, stream: prefix.Stream(stream), name: "webhook-" + name + "-" + kind, filter: filter,
				kind: kind, onlyFinal: onlyFinal, endpoint: to, pace: pace,
				delivered: counter("delivered"), retried: counter("retried"), abandoned: counter("abandoned"),
				log: log.With(zap.String("webhook", name), zap.String("kind", kind)),
			})
		}
		wants := func(event string) bool { return slices.Contains(hook.Events, event) }
		if wants("status") || wants("final") {
			add("status", "STATUS", prefix.AllStatus(), !wants("status"))
		}
		if wants("inbound") {
			add("inbound", "INBOUND", prefix.Inbound("*"), false)
		}
		if wants("payment") {
			add("payment", "INBOUND", prefix.Payment("*"), false)
		}
	}
	return s
}

// Setup creates the consumers that do not exist yet. A new webhook gets all that is
// stored from then on.
func (s *Set) Setup(ctx context.Context) error {
	for _, f := range s.feeds {
		if err := f.open(ctx); err != nil {
			return fmt.Errorf("consumer %s: %w", f.name, err)
		}
	}
	return nil
}

// Run posts until ctx ends, and then gives the open posts a moment to finish.
func (s *Set) Run(ctx context.Context) {
	var wg sync.WaitGroup
	for _, f := range s.feeds {
		wg.Go(func() { f.run(ctx) })
	}
	wg.Wait()
}
