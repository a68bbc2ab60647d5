package dlr

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/store"
	"github.com/smsq-io/smsq/message"
)

// errNotYet says that a receipt has overtaken the record of its submit.
var errNotYet = errors.New("the submit is not recorded yet")

// Run matches the receipts in the stream until ctx ends.
func (m *Matcher) Run(ctx context.Context) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { m.hintAtBases(ctx) })
	m.store.Receipts().Batches(ctx, 256, func(msgs []jetstream.Msg) {
		byProvider := map[string][]arrived{}
		for _, msg := range msgs {
			p := m.settings(store.ReceiptProvider(msg.Subject()))
			r, err := message.ParseReceipt(msg.Data())
			switch {
			case err != nil:
				m.log.Warn("dropped an invalid receipt", zap.String("provider", p.Name), zap.Error(err))
				m.count(p, invalid)
				store.Settle(msg, nil)
			case r.Status == message.Pending || !p.Receipts:
				m.count(p, ignored)
				store.Settle(msg, nil)
			default:
				byProvider[p.Name] = append(byProvider[p.Name], arrived{msg, r})
			}
		}
		for name, batch := range byProvider {
			m.matchAll(context.WithoutCancel(ctx), m.settings(name), batch)
		}
	})
}

type arrived struct {
	msg     jetstream.Msg
	receipt message.Receipt
}

// matchAll reads a batch's parts together, since late receipts find them on disk.
// Receipts for one submit are matched in the order of their arrival.
func (m *Matcher) matchAll(ctx context.Context, p *config.Provider, batch []arrived) {
	type target struct{ key, job string }
	var keys []string
	queues := map[target][]arrived{}
	for _, a := range batch {
		to := target{key: receiptKey(p, a.receipt.ProviderID)}
		if to.key == "" {
			to.job = a.receipt.ID
		} else {
			keys = append(keys, to.key)
		}
		queues[to] = append(queues[to], a)
	}
	parts, _ := m.store.GlanceParts(ctx, p.Name, keys) // what it lacks is found by a conflict

	var wg sync.WaitGroup
	for to, queue := range queues {
		wg.Go(func() {
			for _, a := range queue {
				var err error
				if to.key == "" {
					err = m.matchJob(ctx, p, a.receipt)
				} else {
					part := parts[to.key]
					part.Provider, part.Key = p.Name, to.key
					err = m.matchPart(ctx, p, part, a.receipt)
				}
				if errors.Is(err, errNotYet) {
					_ = a.msg.NakWithDelay(100 * time.Millisecond)
				} else {
					store.Settle(a.msg, err)
				}
			}
		})
	}
	wg.Wait()
}

// matchPart applies a receipt that names a provider's id. part is what was last
// seen under its key.
func (m *Matcher) matchPart(ctx context.Context, p *config.Provider, part store.Part, r message.Receipt) error {
	for range maxTries {
		t := part.Ticket
		if t != nil && t.State.Status == message.Submitted && len(t.State.Accepted) == 1 && part.Receipt == nil {
			return m.end(ctx, p, t, r)
		}
		// The receipt has to wait, for its submit or for the other parts'. The first
		// one for a submit stands.
		var err error
		if part.Receipt == nil {
			part.Receipt = &r
			_, err = m.store.StartPart(part).Wait(ctx)
		}
		switch {
		case errors.Is(err, store.ErrConflict):
			key := part.Key
			if part, err = m.store.ReadPart(ctx, p.Name, key); errors.Is(err, store.ErrNotFound) {
				part = store.Part{Provider: p.Name, Key: key}
			} else if err != nil {
				return err
			}
		case err != nil:
			return err
		case t == nil:
			m.count(p, early)
			m.suspects.offer(p, part.Key)
			return nil
		default:
			return m.join(ctx, p, t)
		}
	}
	return store.ErrConflict
}

// matchJob applies a receipt that names the job, and so speaks for all its parts.
func (m *Matcher) matchJob(ctx context.Context, p *config.Provider, r message.Receipt) error {
	s, err := m.store.Read(ctx, r.ID)
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return err
	case s.Provider != p.Name:
	case s.Final:
		m.count(p, repeated)
		return nil
	case s.Status == message.Sending:
		return errNotYet
	case s.Status == message.Submitted:
		// The part has the text, which a dead letter needs.
		part, err := m.partOf(ctx, p, s, 0, partKey(p, s, 0))
		if errors.Is(err, store.ErrNotFound) {
			return errNotYet
		}
		if err != nil {
			return err
		}
		part.Ticket.State = s
		return m.end(ctx, p, part.Ticket, r)
	case s.InDoubt() && r.Status == message.Delivered:
		return m.end(ctx, p, &store.Ticket{State: s}, r) // the unanswered submit did arrive
	}
	m.orphans(p, 1)
	return nil
}

func (m *Matcher) orphans(p *config.Provider, n int) {
	if n == 0 {
		return
	}
	m.log.Warn("receipts matched no job", zap.String("provider", p.Name), zap.Int("count", n))
	m.metrics.Orphans.WithLabelValues(label(p)).Add(float64(n))
}
