package store

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// arrivalHeader carries a receipt's Arrival.
const arrivalHeader = "Smsq-Arrival"

// Heard is a receipt, with how it reached smsq.
type Heard struct {
	Receipt message.Receipt `json:"receipt"`
	Arrival Arrival         `json:"arrival,omitzero"`
}

// Arrival says when and where a receipt came. Its times are Unix milliseconds.
type Arrival struct {
	At int64 `json:"at"`
	// By is the replica that heard it, or empty for an outside program.
	By string `json:"by,omitempty"`
	// Break is when that replica's contact with the provider was last broken.
	Break int64 `json:"break,omitempty"`
	// Seq is where the stream first had the receipt. It tells a redelivery from a second one.
	Seq uint64 `json:"seq,omitempty"`
}

// Receipts is the receipts that were not settled where they arrived.
type Receipts struct{ s *Store }

// Add queues a receipt for whichever replica matches it.
func (rs Receipts) Add(ctx context.Context, provider string, h Heard) error {
	data, err := json.Marshal(h.Receipt)
	if err != nil {
		return err
	}
	arrival, _ := json.Marshal(h.Arrival)
	_, err = rs.s.writer.start(&nats.Msg{
		Subject: rs.s.opts.Prefix.Receipts(provider), Header: nats.Header{arrivalHeader: {string(arrival)}}, Data: data,
	}).Wait(ctx)
	return err
}

// Feed feeds the receipts, for DecodeReceipt.
func (rs Receipts) Feed() *Feed { return &Feed{stream: rs.s.receipts, name: "matcher"} }

// DecodeReceipt reads a delivery of the receipts' feed, which anybody may have published.
func DecodeReceipt(d *Delivery) (provider string, h Heard, err error) {
	provider = d.Subject[strings.LastIndexByte(d.Subject, '.')+1:]
	if len(provider) > 48 || subject.Escape(provider) != provider {
		return "", h, errors.New("its subject does not end in a provider's name")
	}
	if json.Unmarshal([]byte(d.Header.Get(arrivalHeader)), &h.Arrival) != nil || h.Arrival.At == 0 {
		_, stored, _ := d.Origin()
		h.Arrival = Arrival{At: stored.UnixMilli()}
	}
	h.Receipt, err = message.ParseReceipt(d.Data)
	return provider, h, err
}

// Oldest returns when the first of a provider's unmatched receipts came, or the
// zero time if none waits.
func (rs Receipts) Oldest(ctx context.Context, provider string) (time.Time, error) {
	return rs.s.receipts.oldest(ctx, rs.s.opts.Prefix.Receipts(provider))
}
