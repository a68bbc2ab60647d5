package dlr

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// Run matches the receipts in the stream until ctx ends.
func (m *Matcher) Run(ctx context.Context) {
	if stop, err := m.opts.SharedID.Listen(m.hearShared); err == nil {
		defer stop()
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { m.hint(ctx) })
	m.store.Receipts.Feed().Batches(ctx, 256, func(deliveries []*store.Delivery) {
		byProvider := map[string][]arrived{}
		for _, d := range deliveries {
			name, h, fault := store.DecodeReceipt(d)
			switch a, err := m.account(name); {
			case err != nil:
				d.Again(20 * time.Millisecond) // until a replica that has the provider gets it
			case fault != nil:
				m.opts.Log.Warn("dropped an invalid receipt", zap.String("provider", name), zap.Error(fault))
				m.count(a, invalid)
				d.Ack()
			case a.ignores(h.Receipt):
				m.count(a, ignored)
				d.Ack()
			default:
				seq, stored, _ := d.Origin()
				h.Arrival.Seq = cmp.Or(h.Arrival.Seq, seq)
				byProvider[name] = append(byProvider[name], arrived{d, a, h, stored})
			}
		}
		for _, batch := range byProvider {
			m.applyAll(context.WithoutCancel(ctx), batch)
		}
	})
}

// arrived is a receipt from the stream.
type arrived struct {
	msg     *store.Delivery
	account account
	heard   store.Heard
	stored  time.Time
}

// applyAll reads the parts for one provider's receipts together, since late receipts
// find them on disk. Receipts for one id are applied in the order of their arrival, or
// if it is crowded, those for one subscriber.
func (m *Matcher) applyAll(ctx context.Context, batch []arrived) {
	type target struct{ key, numbers, job string }
	a := batch[0].account
	places := map[store.Place]bool{}
	for _, r := range batch {
		if key := receiptKey(a.Provider, r.heard.Receipt.ProviderID); key != "" {
			for _, at := range a.places(key) {
				places[at] = true
			}
		}
	}
	seen, _ := m.store.Parts.Glance(ctx, slices.Collect(maps.Keys(places))) // what it lacks is found by a conflict

	queues := map[target][]arrived{}
	for _, r := range batch {
		to := target{key: receiptKey(a.Provider, r.heard.Receipt.ProviderID)}
		if to.key == "" {
			to.job = r.heard.Receipt.ID
		} else if crowded(seen[a.place(to.key)]) {
			to.numbers = strings.Join(numbersIn(r), " ")
		}
		queues[to] = append(queues[to], r)
	}
	var wg sync.WaitGroup
	for to, queue := range queues {
		wg.Go(func() {
			for i, r := range queue {
				switch {
				case r.heard.Receipt.Status == message.Pending:
					m.settle(r, m.keepInterim(ctx, r, seen[a.place(to.key)]))
				case to.key == "":
					m.settle(r, m.applyToJob(ctx, a, r.heard))
				case i == 0:
					m.settle(r, m.apply(ctx, r, a.places(to.key), seen))
				default: // the receipt before may have changed what was seen
					m.settle(r, m.apply(ctx, r, a.places(to.key), nil))
				}
			}
		})
	}
	wg.Wait()
}

// settle lets go of a receipt, or has it come again, by how applying it went.
func (m *Matcher) settle(r arrived, err error) {
	switch age := m.store.Now().Sub(r.stored); {
	case errors.Is(err, errNotYet):
		r.msg.Again(min(max(age, 100*time.Millisecond), time.Second))
	case errors.Is(err, errEnded):
		m.count(r.account, repeated)
		r.msg.Ack()
	case errors.Is(err, store.ErrFull):
		r.msg.Again(min(max(age/10, time.Second), time.Minute))
	default:
		r.msg.Settle(err)
	}
}
