package metrics

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
)

// otherApps is no name that an app can have.
const otherApps = "(other)"

// ByApp counts what apps do. It leaves out what belongs to no app.
type ByApp struct {
	events, parts, cost, inbound *prometheus.CounterVec
	known                        atomic.Pointer[map[string]bool]
}

// Name lists the apps that get series of their own. Over NATS a job may name any app,
// so the rest are counted together.
func (b *ByApp) Name(apps []string) {
	known := map[string]bool{}
	for _, app := range apps {
		known[app] = true
		b.parts.WithLabelValues(app)
		b.inbound.WithLabelValues(app)
	}
	b.known.Store(&known)
}

func (b *ByApp) label(app string) string {
	if known := b.known.Load(); known != nil && (*known)[app] {
		return app
	}
	return otherApps
}

// Event returns the counter of an event, or nil if its job has no app.
func (b *ByApp) Event(app, status, reason string) prometheus.Counter {
	if app == "" {
		return nil
	}
	return b.events.WithLabelValues(b.label(app), status, reason)
}

// AddParts counts parts that a provider has accepted.
func (b *ByApp) AddParts(app string, n int) {
	if app != "" {
		b.parts.WithLabelValues(b.label(app)).Add(float64(n))
	}
}

// AddCost counts what accepted parts cost.
func (b *ByApp) AddCost(app string, amount float64) {
	if app != "" {
		b.cost.WithLabelValues(b.label(app)).Add(amount)
	}
}

// AddInbound counts an inbound message.
func (b *ByApp) AddInbound(app string) {
	if app != "" {
		b.inbound.WithLabelValues(b.label(app)).Inc()
	}
}
