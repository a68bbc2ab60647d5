package dlr

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// repeatGrace is how long a receipt for an ended job is tried again, in case the
// provider has given its id to a new submit that is not recorded yet.
const repeatGrace = 2 * time.Second

// Run matches the receipts in the stream until ctx ends.
func (m *Matcher) Run(ctx context.Context) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { m.hintAtBases(ctx) })
	m.store.Receipts().Batches(ctx, 256, func(deliveries []*store.Delivery) {
		byProvider := map[string][]arrived{}
		for _, d := range deliveries {
			r, err := message.ParseReceipt(d.Data)
			name, ok := store.ReceiptProvider(d)
			if !ok {
				name, err = "", errors.New("its subject does not end in a provider's name")
			}
			switch p := m.settings(name); {
			case err != nil:
				m.log.Warn("dropped an invalid receipt", zap.String("provider", name), zap.Error(err))
				m.count(p, invalid)
				d.Ack()
			case ignores(p, r):
				m.count(p, ignored)
				d.Ack()
			default:
				byProvider[name] = append(byProvider[name], arrived{d, r})
			}
		}
		for name, batch := range byProvider {
			m.matchAll(context.WithoutCancel(ctx), m.settings(name), batch)
		}
	})
}

type arrived struct {
	*store.Delivery
	receipt message.Receipt
}

// settle lets go of a receipt, or has it come again, by how its match went.
func (m *Matcher) settle(p *config.Provider, a arrived, err error) {
	_, at, _ := a.Origin()
	switch age := time.Since(at); {
	case errors.Is(err, errNotYet):
		a.Again(100 * time.Millisecond)
	case errors.Is(err, errEnded) && age < repeatGrace:
		a.Again(max(age, 250*time.Millisecond))
	case errors.Is(err, errEnded):
		m.count(p, repeated)
		a.Ack()
	case errors.Is(err, store.ErrFull):
		a.Again(min(max(age/10, time.Second), time.Minute))
	default:
		a.Settle(err)
	}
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
				m.settle(p, a, err)
			}
		})
	}
	wg.Wait()
}

// matchPart applies a receipt that names a provider's id. part is what was last
// seen under its key.
func (m *Matcher) matchPart(ctx context.Context, p *config.Provider, part store.Part, r message.Receipt) error {
	for range store.Tries(ctx) {
		t := part.Ticket
		if t != nil && t.State.Submits == 1 && part.Receipt == nil {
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
		return errEnded
	case s.Status == message.Sending:
		return errNotYet
	case s.Status == message.Submitted,
		s.InDoubt() && r.Status == message.Delivered: // the unanswered submit did arrive
		return m.end(ctx, p, &store.Ticket{State: s}, r)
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
