package dlr

import (
	"context"
	"errors"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// Track stores a part for each submit that the provider has accepted, and applies
// the receipts that came first. From then on the job needs no ticket to end. It is
// safe to repeat.
func (m *Matcher) Track(ctx context.Context, t *store.Ticket) error {
	p := m.settings(t.State.Provider)
	if t.State.Final || !p.Receipts && t.State.Status != message.Submitted {
		return nil
	}
	var parts []store.Part
	for i, result := range t.State.Accepted {
		if result == nil {
			continue
		}
		parts = append(parts, store.Part{Provider: p.Name, Key: partKey(p, t.State, i), Ticket: t, Index: i})
		if result.Alias != "" {
			parts = append(parts, store.Part{Provider: p.Name, Key: submitKey(p, result.Alias), Ticket: t, Index: i})
		}
	}
	writes := make([]store.Write, len(parts))
	for i, part := range parts {
		writes[i] = m.store.StartPart(part)
	}
	reported := false
	for i, part := range parts {
		_, err := writes[i].Wait(ctx)
		if errors.Is(err, store.ErrConflict) {
			part, err = m.meet(ctx, part)
		}
		if err != nil {
			return err
		}
		reported = reported || part.Receipt != nil
	}
	if !reported {
		return nil
	}
	if err := m.join(ctx, p, t); !errors.Is(err, errEnded) {
		return err
	}
	return nil
}

// meet stores a part whose key is taken, and returns it with the receipt that it has.
func (m *Matcher) meet(ctx context.Context, part store.Part) (store.Part, error) {
	for range store.Tries(ctx) {
		there, err := m.store.ReadPart(ctx, part.Provider, part.Key)
		part.Seq, part.Receipt = there.Seq, nil
		switch {
		case errors.Is(err, store.ErrNotFound):
		case err != nil:
			return part, err
		case there.Ticket == nil:
			part.Receipt = there.Receipt
		case there.Ticket.State.Birth == part.Ticket.State.Birth:
			// Where a message's parts share an id, the one that has the job stands for all.
			if part.Receipt = there.Receipt; part.Index >= there.Index {
				return there, nil
			}
		default:
			// The provider has used the id again. The earlier job moves aside, where it
			// can still time out.
			there.Key, there.Seq = ownKey(there.Ticket.State, there.Index), 0
			if _, err := m.store.StartPart(there).Wait(ctx); err != nil && !errors.Is(err, store.ErrConflict) {
				return part, err
			}
		}
		if _, err := m.store.StartPart(part).Wait(ctx); !errors.Is(err, store.ErrConflict) {
			return part, err
		}
	}
	return part, store.ErrConflict
}
