package app

import "github.com/smsq-io/smsq/config"

// announceLimits tells the metrics and the log of the limits that have come into force.
// An alert sees a limit's first refusal only if its counter was there before.
func (r *Replica) announceLimits(cfg *config.Config) {
	for _, l := range cfg.Limits {
		r.metrics.LimitRefusals.WithLabelValues(l.Name)
	}
	for _, warning := range cfg.LimitWarnings() {
		r.log.Warn(warning)
	}
}
