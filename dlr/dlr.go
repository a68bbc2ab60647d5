// Package dlr takes a submitted job to its final event. It matches receipts to
// jobs, joins the receipts of a message's parts, and ends the jobs that get none.
//
// A submit and its receipt meet in a stored part, in either order and on any
// replicas. A receipt for a one-part message that this replica has just submitted
// ends its job at once; all others go through the receipt stream.
package dlr

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/outbox"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// What became of a receipt, for the metrics.
const (
	matched  = "matched"
	early    = "early"    // it waits for its submit
	repeated = "repeated" // its job had ended
	ignored  = "ignored"  // not final, or receipts are off
	invalid  = "invalid"
)

var (
	// errNotYet says that a receipt has overtaken the record of its submit.
	errNotYet = errors.New("the submit is not recorded yet")
	// errEnded says that a receipt has found its job ended.
	errEnded = errors.New("the job has ended")
)

// Matcher is one replica's share of the work.
type Matcher struct {
	store    *store.Store
	provider func(name string) *config.Provider
	metrics  *metrics.Set
	log      *zap.Logger

	keep     func(kept) error
	recent   recent
	suspects suspects
}

// kept is a receipt in the outbox.
type kept struct {
	Provider string          `json:"provider"`
	Receipt  message.Receipt `json:"receipt"`
}

// New returns a matcher. The function provider returns a provider's settings, or
// nil for one that is not configured.
func New(s *store.Store, box *outbox.Outbox, provider func(name string) *config.Provider, m *metrics.Set, log *zap.Logger) *Matcher {
	return &Matcher{
		store: s, provider: provider, metrics: m, log: log, suspects: make(suspects, 4),
		keep: outbox.Kind(box, "receipt", func(ctx context.Context, k kept) error {
			return s.AddReceipt(ctx, k.Provider, k.Receipt)
		}),
	}
}

// settings returns a provider's settings, or the defaults for one that has left
// the configuration while its jobs wait for receipts.
func (m *Matcher) settings(name string) *config.Provider {
	if p := m.provider(name); p != nil {
		return p
	}
	return &config.Provider{Name: name, Sending: config.Sending{Receipts: true, ReceiptTimeout: 25 * time.Hour}}
}

func (m *Matcher) count(p *config.Provider, result string) {
	m.metrics.Receipts.WithLabelValues(label(p), result).Inc()
}

// label keeps made-up names out of the metrics: receipts can be published under any.
func label(p *config.Provider) string {
	if p.Type == "" {
		return ""
	}
	return p.Name
}

// ignores reports whether a receipt can end no job of the provider's.
func ignores(p *config.Provider, r message.Receipt) bool {
	return r.Status == message.Pending || !p.Receipts
}

// Receive takes a receipt from a bind, a hook or a poll. It returns nil once the
// receipt, or the event that it leads to, is stored.
func (m *Matcher) Receive(ctx context.Context, provider string, r message.Receipt) error {
	p := m.settings(provider)
	if ignores(p, r) {
		m.count(p, ignored)
		return nil
	}
	if m.endRecent(ctx, p, r) == nil || m.store.AddReceipt(ctx, provider, r) == nil {
		return nil
	}
	return m.keep(kept{provider, r})
}
