package app

import (
	"maps"
	"slices"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/apps"
)

func (r *Replica) openApps() {
	r.apps = apps.New(r.cfg, apps.Options{
		Client: r.client(), Current: r.store.Current,
		Metrics: r.metrics.Registry, Log: r.log,
	})
	r.announceApps(r.cfg)
}

// announceApps tells the metrics and the log of the apps that have come into force.
func (r *Replica) announceApps(cfg *config.Config) {
	r.metrics.Apps.Name(slices.Collect(maps.Keys(cfg.Apps)))
	for _, warning := range cfg.AppWarnings() {
		r.log.Warn(warning)
	}
}
