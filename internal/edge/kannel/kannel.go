// Package kannel stands in for Kannel's smsbox, so that applications which were written
// for it need no change: it serves /cgi-bin/sendsms, calls dlr-url with delivery reports,
// and calls an app's kannel_get_url or kannel_post_url with inbound messages.
//
// A request is answered once its jobs are stored, and what smsq cannot honour is refused.
// What a report needs travels in the job's metadata. The calls are targets of package
// webhook, which retries them and keeps them through restarts and trims.
//
// docs/moving-from-kannel.md lists each difference from Kannel.
package kannel

import (
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/edge/webhook"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/router"
)

// Options are what a Front works with.
type Options struct {
	Apps *apps.Set
	// Table returns the routes in force, and Available reports whether a provider is up.
	Table     func() *router.Table
	Available func(provider string) bool
	// Now is the pool's clock.
	Now func() time.Time
	Log *zap.Logger
}

// Front is one replica's side of Kannel's HTTP interface.
type Front struct {
	Options
	caller *webhook.Caller
	order  *order
	doubts *doubts
}

// New returns a Front, which does nothing until it is asked.
func New(opts Options) *Front {
	return &Front{Options: opts, caller: webhook.NewCaller(), order: newOrder(mostAwaiting, mostEnded), doubts: newDoubts()}
}

// Close closes the idle connections to the apps.
func (f *Front) Close() { f.caller.Close() }

// Targets returns the calls that some apps may get. Only those use the Front, so it may be nil.
func (f *Front) Targets(all map[string]config.App) (targets []webhook.Target) {
	for name, a := range all {
		if len(a.Callbacks) > 0 || a.KannelDLRURL != "" {
			targets = append(targets, webhook.Target{
				Front: "kannel", App: name, Kind: store.StatusNews, Wants: isReported, Deliver: f.forApp(name, f.report), Alone: true,
			})
		}
		if (a.KannelGetURL != "" || a.KannelPostURL != "") && (&apps.App{App: a}).May(apps.Read) {
			targets = append(targets, webhook.Target{Front: "kannel", App: name, Kind: store.InboundNews, Deliver: f.forApp(name, f.receive)})
		}
	}
	return targets
}
