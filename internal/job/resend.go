package job

import (
	"cmp"
	"slices"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

// Setback is a receipt after which the job may go to its route's next provider. It travels
// with a ticket, so the job is never without one, and whoever gets that stores what follows.
type Setback struct {
	Provider string          `json:"provider"`
	Receipt  message.Receipt `json:"receipt"`
	// Partly says that some part of the message has arrived, or may yet.
	Partly bool `json:"partly,omitempty"`
}

// hopeless has the reasons that lie with the subscriber or the message, not with the way there.
var hopeless = []message.Reason{
	message.ReasonInvalidNumber, message.ReasonUnknownSubscriber, message.ReasonOptedOut, message.ReasonAbsentSubscriber,
	message.ReasonHandsetError, message.ReasonExpired, message.ReasonDuplicate,
}

// SetsBack reports whether a receipt for the whole job calls for a Setback, and not for Report.
func (t *Ticket) SetsBack(r message.Receipt, now time.Time) bool {
	return t.State.Resends && t.Step(now) == AwaitReceipt && r.Status == message.Undelivered && !slices.Contains(hopeless, r.Reason)
}

// Settling is Join for a job that may be resent: a part's receipt that rules that out counts first.
func (t *Ticket) Settling(receipts []*message.Receipt, settings *config.Sending, now time.Time) *message.Receipt {
	for _, r := range receipts {
		if t.State.Resends && r != nil && r.Status != message.Delivered && !t.SetsBack(*r, now) {
			return r
		}
	}
	return Join(receipts, settings)
}

// Resend returns what follows a setback: another try if the route has a provider left
// and the job has time, and else the end that the receipt calls for.
func (t *Ticket) Resend(b Setback, terms Terms, now time.Time) (State, bool) {
	s := t.State
	if t.Step(now) != AwaitReceipt || s.Provider != b.Provider {
		return s, false
	}
	s.Refused = append(slices.Clip(s.Refused), s.Provider)
	if !t.Deadline.After(now) || !terms.HasOther(s.Refused) {
		return t.Report(b.Receipt, now)
	}
	s.Accepted, s.ProviderIDs, s.Concat, s.Unseen = nil, nil, 0, false
	s.PossibleDuplicate = s.PossibleDuplicate || b.Partly
	s.Undelivered = undelivered(b.Receipt)
	return s.retry(s.Undelivered, 0, now), true
}

func undelivered(r message.Receipt) *message.Error {
	return &message.Error{Reason: cmp.Or(r.Reason, message.ReasonOther), Code: r.Code, Message: r.Message}
}

// Left reports whether the job has gone on from a provider of one of some names for good.
// What that one says of it no longer counts.
func (s *State) Left(names []string) bool {
	return s.Resends && slices.ContainsFunc(s.Refused, func(name string) bool { return slices.Contains(names, name) })
}
