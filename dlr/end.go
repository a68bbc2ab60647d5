package dlr

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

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
