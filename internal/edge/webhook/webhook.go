// Package webhook posts events, inbound messages and payments to applications,
// signed as the Standard Webhooks specification says. It delivers to other targets by the same means.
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
//
// # Adding a target
//
// A front describes what it delivers for an app as a [Target], one for each kind of news,
// and adds those to Replica.targets in package app. That is asked at the start and at each
// reload, and the consumers exist before the app can send. A target that stays through a
// reload keeps its functions, so they should look the app's settings up when they are called.
//
// A target that only some replicas can reach sets Present. A replica then pulls and competes
// for the debt only while it can deliver. While none can, the news waits until its retention ends.
package webhook

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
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

// Set is the targets of one replica.
type Set struct {
	Options
	pace   pace
	debts  debts
	posts  *prometheus.CounterVec
	caller *Caller
	// configured are the webhooks' hooks. current has the fronts' too, and changed rings when it is replaced.
	configured []*hook
	current    atomic.Pointer[[]*hook]
	changed    wait.Bell
}

// New prepares the webhooks of a validated configuration and the fronts' targets, without any I/O.
func New(hooks map[string]config.Webhook, opts Options, targets ...Target) *Set {
	return newSet(hooks, opts, usualPace, targets...)
}

func newSet(hooks map[string]config.Webhook, opts Options, pace pace, targets ...Target) *Set {
	s := &Set{
		Options: opts, pace: pace, debts: debts{store.PoolTable[spans](opts.Store, "debt")}, caller: NewCaller(), changed: wait.NewBell(),
		posts: promauto.With(opts.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "smsq_webhook_posts_total", Help: "Posts to webhooks: delivered, retried or abandoned.",
		}, []string{"webhook", "result"}),
	}
	for name, cfg := range hooks {
		for _, t := range targetsOf(cfg, s.caller) {
			s.configured = append(s.configured, s.newHook(name, t))
		}
	}
	s.current.Store(&s.configured)
	all, _ := s.with(targets)
	s.current.Store(&all)
	return s
}

func (s *Set) hooks() []*hook { return *s.current.Load() }

// with returns the hooks of the webhooks and of targets, and those among them that are new.
func (s *Set) with(targets []Target) (all, added []*hook) {
	all, known := slices.Clone(s.configured), s.hooks()
	for _, t := range targets {
		label := t.Front + "@" + t.App // which no webhook can be called
		if i := slices.IndexFunc(known, func(h *hook) bool { return h.name == consumerOf(label, t.Kind) }); i >= 0 {
			all = append(all, known[i])
		} else {
			added = append(added, s.newHook(label, t))
		}
	}
	return append(all, added...), added
}

// Reload puts targets in place of those that New or the last Reload got. The new ones get
// all that is stored once it returns. One that is there already goes on as it was first
// given. Calls must not overlap.
func (s *Set) Reload(ctx context.Context, targets ...Target) error {
	all, added := s.with(targets)
	if err := s.Store.Open(ctx, feedsOf(added)...); err != nil {
		return err
	}
	s.current.Store(&all)
	s.changed.Ring()
	return nil
}

// Feeds returns what the targets read, for the store's Setup.
func (s *Set) Feeds() []*store.Feed { return feedsOf(s.hooks()) }

// Attended returns the feeds that the store's Forget may wait for. The reader of any other
// may be away for good.
func (s *Set) Attended() []*store.Feed {
	return feedsOf(slices.DeleteFunc(slices.Clone(s.hooks()), func(h *hook) bool { return h.Present != nil }))
}

func feedsOf(hooks []*hook) (feeds []*store.Feed) {
	for _, h := range hooks {
		feeds = append(feeds, h.consumer)
	}
	return feeds
}

// Run delivers until ctx ends, and then gives the open deliveries a moment to finish.
func (s *Set) Run(ctx context.Context) {
	defer s.caller.Close()
	running := map[*hook]func(){}
	keepOnly := func(hooks []*hook) {
		var stopping sync.WaitGroup
		for h, stop := range running {
			if !slices.Contains(hooks, h) {
				stopping.Go(stop)
				delete(running, h)
			}
		}
		stopping.Wait()
	}
	defer keepOnly(nil)
	for {
		hooks := s.hooks()
		keepOnly(hooks)
		for _, h := range hooks {
			if running[h] == nil {
				running[h] = wait.Spawn(h.run)
			}
		}
		select {
		case <-s.changed:
		case <-ctx.Done():
			return
		}
	}
}
