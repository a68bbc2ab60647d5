package job

import (
	"cmp"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

const (
	// validityGrace is the time that a provider has to report a message as expired.
	validityGrace = time.Hour
	// longestValidity is as long as any provider is asked to keep trying.
	longestValidity = 30 * 24 * time.Hour
)

// Join returns the receipt that settles a message, or nil if none does yet: the
// first that is not delivered, or else the last once each part has one or one speaks
// for all. receipts has a place for each submit, which is nil until that has a receipt.
func Join(receipts []*message.Receipt, settings *config.Sending) *message.Receipt {
	var last *message.Receipt
	complete := true
	for _, r := range receipts {
		switch {
		case r == nil:
			complete = false
		case r.Status != message.Delivered:
			return r
		default:
			last = r
		}
	}
	if !complete && settings.ReceiptsPer != "message" {
		return nil
	}
	return last
}

// Report returns the final event that a receipt for the whole job calls for.
func (t *Ticket) Report(r message.Receipt, now time.Time) (State, bool) {
	s := t.State
	arrivedAfterAll := s.Waiting() && s.InDoubt() && r.Status == message.Delivered
	if r.Status == message.Pending || t.Step(now) != AwaitReceipt && !arrivedAfterAll {
		return s, false
	}
	if arrivedAfterAll {
		s = s.charge(s.Parts - s.acceptedParts())
	}
	switch r.Status {
	case message.Delivered:
		return s.end(r.Status, nil, now), true
	case message.Expired:
		r.Reason = cmp.Or(r.Reason, message.ReasonExpired)
	}
	return s.end(r.Status, undelivered(r), now), true
}

// ReceiptTimeout returns how long the job waits for its receipts. Unless it is set,
// that outlasts the time for which the provider was asked to keep trying.
func (t *Ticket) ReceiptTimeout(settings *config.Sending) time.Duration {
	if settings.FixedReceiptTimeout {
		return settings.ReceiptTimeout
	}
	validity := min(t.Deadline.Sub(t.State.At), longestValidity).Truncate(time.Minute)
	return max(settings.ReceiptTimeout, validity+validityGrace)
}

// ReceiptsDue returns when a job of which a part was accepted has waited long enough.
func (t *Ticket) ReceiptsDue(settings *config.Sending) time.Time {
	s := &t.State
	if s.Status == message.Submitted {
		return s.At.Add(t.ReceiptTimeout(settings))
	}
	// By then its ticket would have ended it long ago, unless a power cut took that.
	return s.At.Add(max(t.Deadline.Sub(s.At), 0)).Add(settings.ReceiptTimeout + time.Hour)
}

// TimeOut ends a job whose receipts are due.
func (t *Ticket) TimeOut(settings *config.Sending, now time.Time) (State, bool) {
	if t.State.Final || t.ReceiptsDue(settings).After(now) {
		return t.State, false
	}
	return t.State.end(message.Unknown, &message.Error{
		Reason: message.ReasonNoReceipt, Message: "no receipt within " + t.ReceiptTimeout(settings).String(),
	}, now), true
}
