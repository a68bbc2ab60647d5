package store

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// AddReceipt queues a receipt for whichever replica matches it.
func (s *Store) AddReceipt(ctx context.Context, provider string, r message.Receipt) error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	_, err = s.writer.start(&nats.Msg{Subject: s.opts.Prefix.Receipts(provider), Data: data}).Wait(ctx)
	return err
}

// ReceiptProvider returns the provider that a delivery of the Receipts feed names,
// and false if no provider can have that name.
func ReceiptProvider(d *Delivery) (string, bool) {
	name := d.Subject[strings.LastIndexByte(d.Subject, '.')+1:]
	return name, len(name) <= 48 && subject.Escape(name) == name
}

// OldestReceipt returns when the first of a provider's unmatched receipts came,
// or the zero time if none waits.
func (s *Store) OldestReceipt(ctx context.Context, provider string) (time.Time, error) {
	return s.receipts.oldest(ctx, s.opts.Prefix.Receipts(provider))
}
