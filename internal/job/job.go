// Package job is a job's life: its state, and every transition from one event to
// the next. It is pure. A transition is a function of the ticket, a cause and the
// time, and storing its result is the caller's business.
//
// A job is claimed, by its sending event, before each submit. The provider's
// answers then decide what follows:
//
//   - every part accepted: submitted. Accepted parts are never sent again, and
//     keep the rest of their message with that provider;
//   - retry: another attempt after a back-off, until retry.max_attempts are used;
//   - wait, pause, stop, or nothing left the machine: another try, at no attempt;
//   - failover: the route's next provider, or failed if there is none;
//   - fail: failed;
//   - no answer, or the claim's replica died: the submit is looked up where the
//     provider allows that, and what it does not have goes to it again and to no other.
//     Otherwise it is in doubt, unless a receipt shows that it arrived: the job is sent
//     once more and marked possible_duplicate, or under in_doubt: report ends unknown.
//
// Under resend_undelivered, a receipt that blames the network is a failover too.
//
// A job that was in doubt and then fails or expires ends unknown, since its first
// copy may have arrived.
//
// Each transition reports false if its cause does not apply to the state, so it is
// safe to try one on whatever state a compare-and-set turns up.
package job

import (
	"time"

	"github.com/smsq-io/smsq/message"
)

// Ticket is an accepted job on its way: all that is needed to send it, and its
// state as the last holder knew it. That state may be out of date, and a job may
// have two tickets; the compare-and-set on the state sorts both out.
type Ticket struct {
	Job message.Job `json:"job"`
	// RouteFrom says that the job's sender is its route's, not its own.
	RouteFrom bool      `json:"route_from,omitempty"`
	Deadline  time.Time `json:"deadline"`
	State     State     `json:"state"`
	// Setback is set from a receipt until what follows it is stored.
	Setback *Setback `json:"setback,omitempty"`
}

// New returns the ticket of a job that has no event yet.
func New(j message.Job, birth Birth) *Ticket {
	return &Ticket{Job: j, Deadline: j.Deadline(birth.Time()), State: State{
		Event:    message.Event{ID: j.ID, App: j.App, Campaign: j.Campaign, To: j.To, Tag: j.Tag, Metadata: j.Metadata},
		Progress: Progress{Birth: birth},
	}}
}

// Published returns the job with the sender that its producer gave it.
func (t *Ticket) Published() message.Job {
	j := t.Job
	if t.RouteFrom {
		j.From = ""
	}
	return j
}

// Step is what an open job waits for.
type Step int

// The steps.
const (
	// Done is no step: the job has ended.
	Done Step = iota
	// AwaitTime lasts until WakeAt, and Advance follows it.
	AwaitTime
	// AwaitTurn is ended by Claim, or by Advance.
	AwaitTurn
	// AwaitAnswer is ended by Answer, or by Abandon.
	AwaitAnswer
	// AwaitLookup is ended by LookedUp, or by Advance.
	AwaitLookup
	// AwaitReceipt is ended by Report or Resend, or by TimeOut.
	AwaitReceipt
)

// Step returns what the job waits for at a time.
func (t *Ticket) Step(now time.Time) Step {
	switch s := &t.State; {
	case s.Final:
		return Done
	case s.Status == message.Submitted:
		return AwaitReceipt
	case s.Status == message.Sending:
		return AwaitAnswer
	case t.WakeAt().After(now):
		return AwaitTime
	case s.Unsettled:
		return AwaitLookup
	}
	return AwaitTurn
}

// WakeAt returns when a waiting job next needs attention, or the zero time for at once.
func (t *Ticket) WakeAt() time.Time {
	due := t.State.RetryAt
	if t.State.Status == message.Scheduled {
		due = t.State.SendAt
	}
	if due.Before(t.Deadline) {
		return due
	}
	return t.Deadline
}

// WaitsLong reports whether a waiting job's ticket belongs in a timer, not in a queue.
func (t *Ticket) WaitsLong(now time.Time) bool {
	return t.State.Status == message.Scheduled || t.WakeAt().Sub(now) > ShortWait || t.AwaitsReply(now)
}
