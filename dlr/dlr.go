// Package dlr takes a submitted job to its final event. It matches receipts to
// jobs, joins the receipts of a message's parts, and ends the jobs that get none.
//
// A submit and its receipt meet in a stored part, in either order and on any
// replicas. A receipt for a one-part message that this replica has just submitted
// ends its job at once; all others go through the receipt stream.
package dlr

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/outbox"
	"github.com/smsq-io/smsq/internal/store"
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

// Receive takes a receipt from a bind, a hook or a poll. It returns nil once the
// receipt, or the event that it leads to, is stored.
func (m *Matcher) Receive(ctx context.Context, provider string, r message.Receipt) error {
	p := m.settings(provider)
	if r.Status == message.Pending || !p.Receipts {
		m.count(p, ignored)
		return nil
	}
	if m.endRecent(ctx, p, r) == nil || m.store.AddReceipt(ctx, provider, r) == nil {
		return nil
	}
	return m.keep(kept{provider, r})
}

// end gives a submitted job the final event that a receipt calls for.
func (m *Matcher) end(ctx context.Context, p *config.Provider, t *store.Ticket, r message.Receipt) error {
	if r.Status == message.Expired || r.Status == message.Unknown {
		if err := m.fetchJob(ctx, p, t); err != nil {
			return err
		}
	}
	submitted := t.State.At
	wrote, err := m.store.Change(ctx, t, func(s store.State) (store.State, bool) {
		return s.End(r.Status, cause(r)), !s.Final
	})
	switch {
	case wrote:
		m.count(p, matched)
		m.metrics.ReceiptSeconds.WithLabelValues(p.Name).Observe(time.Since(submitted).Seconds())
	case err == nil:
		return errEnded
	}
	return err
}

// fetchJob gives a ticket the job that a dead letter needs, from its first part.
func (m *Matcher) fetchJob(ctx context.Context, p *config.Provider, t *store.Ticket) error {
	s := t.State
	if t.Job.Text != "" || len(s.Accepted) == 0 || s.Accepted[0] == nil {
		return nil
	}
	first, err := m.partOf(ctx, p, s, 0, partKey(p, s, 0))
	if errors.Is(err, store.ErrNotFound) {
		if time.Since(s.At) < time.Minute {
			return errNotYet
		}
		return nil // it will not come; the job's end matters more than its text
	}
	if err == nil {
		*t = *first.Ticket
		err = m.store.Refresh(ctx, t)
	}
	return err
}

func cause(r message.Receipt) *message.Error {
	switch r.Status {
	case message.Delivered:
		return nil
	case message.Expired:
		r.Reason = cmp.Or(r.Reason, message.ReasonExpired)
	}
	return &message.Error{Reason: cmp.Or(r.Reason, message.ReasonOther), Code: r.Code, Message: r.Message}
}

// join ends a submitted job if the receipts stored with its parts settle it: one
// that is not delivered, or all that are.
func (m *Matcher) join(ctx context.Context, p *config.Provider, t *store.Ticket) error {
	switch err := m.store.Refresh(ctx, t); {
	case err == nil && t.State.Final:
		return errEnded
	case err != nil || t.State.Status != message.Submitted:
		return err
	}
	var last *message.Receipt
	complete := true
	for i := range t.State.Accepted {
		r, err := m.receiptOf(ctx, p, t.State, i)
		switch {
		case err != nil:
			return err
		case r == nil:
			complete = false
		case r.Status != message.Delivered || p.ReceiptsPer == "message":
			return m.end(ctx, p, t, *r)
		default:
			last = r
		}
	}
	if !complete || last == nil {
		return nil
	}
	return m.end(ctx, p, t, *last)
}

// receiptOf returns the receipt that is stored for one of a job's submits, if any.
func (m *Matcher) receiptOf(ctx context.Context, p *config.Provider, s store.State, index int) (*message.Receipt, error) {
	part, err := m.partOf(ctx, p, s, index, partKey(p, s, index))
	if alias := s.Accepted[index].Alias; err == nil && part.Receipt == nil && alias != "" {
		part, err = m.partOf(ctx, p, s, index, submitKey(p, alias))
	}
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return part.Receipt, err
}

// partOf returns the stored part of one of a job's submits, or ErrNotFound.
func (m *Matcher) partOf(ctx context.Context, p *config.Provider, s store.State, index int, key string) (store.Part, error) {
	part, err := m.store.ReadPart(ctx, p.Name, key)
	if errors.Is(err, store.ErrNotFound) || err == nil && (part.Ticket == nil || part.Ticket.State.Birth != s.Birth) {
		return m.store.ReadPart(ctx, p.Name, ownKey(s, index))
	}
	return part, err
}
