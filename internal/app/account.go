package app

import (
	"context"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/adapters"
	"github.com/smsq-io/smsq/internal/edge/webhook"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/subject"
)

// CheckAccount returns what a replica with this configuration would need of its NATS
// account, and why it could not start there. It leaves the account as it was.
func CheckAccount(ctx context.Context, nc *nats.Conn, cfg *config.Config, all map[string]*adapters.Adapter) (store.Needs, error) {
	m, log := metrics.New(), zap.NewNop()
	st, err := store.New(nc, storeOptions(cfg), m, log)
	if err != nil {
		return store.Needs{}, err
	}
	idle := &Replica{cfg: cfg}
	webhooks := webhook.New(cfg.Webhooks, webhook.Options{Store: st, Metrics: m.Registry, Log: log}, idle.targets(cfg)...)
	return st.Check(ctx, append(lanes(st, all, nil), webhooks.Feeds()...)...)
}

func storeOptions(cfg *config.Config) store.Options {
	return store.Options{
		Prefix: subject.Prefix(cfg.NATS.Prefix), Replicas: cfg.NATS.Replicas, Retention: cfg.Retention, MaxBytes: int64(cfg.NATS.MaxBytes),
	}
}

// lanes returns the feeds of the providers that send, but for those that do so already.
func lanes(st *store.Store, all, running map[string]*adapters.Adapter) (feeds []*store.Feed) {
	sends := func(a *adapters.Adapter) bool { return a != nil && a.Sender != nil }
	for name, a := range all {
		if sends(a) && !sends(running[name]) {
			for level := range store.Levels {
				feeds = append(feeds, st.Tickets.Lane(name, level))
			}
		}
	}
	return feeds
}
