package app

import (
	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/webhook"
)

// targets returns what the fronts deliver to the apps of a configuration. CheckAccount
// asks a replica that has only its cfg, and calls none of the targets' functions.
func (r *Replica) targets(cfg *config.Config) (targets []webhook.Target) {
	if r.cfg.SMPPServer.Listen != "" {
		targets = append(targets, r.smpp.Targets(cfg.Apps)...)
	}
	return append(targets, r.kannel.Targets(cfg.Apps)...)
}
