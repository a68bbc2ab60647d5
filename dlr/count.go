package dlr

import (
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// countGrace is how long a message whose parts share an id waits for the next of their
// receipts. Some SMSCs that give such a message one id also give it just one receipt.
const countGrace = time.Minute

// take gives a receipt to a part's submit, and reports whether that had a use for it.
// A submit takes one receipt for each part of its message that got the id.
func take(p *store.Part, h store.Heard) bool {
	redelivered := func(c store.Counted) bool { return c.Arrival.Seq != 0 && c.Arrival == h.Arrival }
	if p.Reported() || slices.ContainsFunc(p.Counted, redelivered) {
		return false
	}
	if p.Sent.More != "" {
		ids, id := p.Sent.IDs(), strings.TrimSpace(h.Receipt.ProviderID)
		if !slices.Contains(ids, id) {
			id = ids[0]
		}
		due := len(slices.DeleteFunc(ids, func(other string) bool { return other != id }))
		for _, c := range p.Counted {
			if c.ID == id {
				due--
			}
		}
		if due <= 0 && h.Receipt.Status == message.Delivered {
			return false
		}
		p.Counted = append(slices.Clip(p.Counted), store.Counted{ID: id, Arrival: h.Arrival})
	}
	if p.Receipt == nil || p.Receipt.Status == message.Delivered {
		p.Receipt = &h.Receipt
	}
	return true
}

// countEnds returns when the receipts that a part has must do for those that it lacks.
// short says that it has some, but not all, and that none tells of a failure.
func countEnds(a account, p *store.Part) (at time.Time, short bool) {
	if len(p.Counted) == 0 || p.Reported() || p.Receipt.Status != message.Delivered {
		return at, false
	}
	return time.UnixMilli(p.Counted[len(p.Counted)-1].Arrival.At).Add(min(countGrace, a.ReceiptTimeout)), true
}
