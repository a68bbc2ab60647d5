package job

import (
	"slices"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Soon is how long a job may be left waiting at a backup provider.
const Soon = 5 * time.Second

// Choice is the provider for a job's next attempt.
type Choice struct {
	Provider string
	Shape    providers.Shape
	// Ready is false if the job would have to wait for the provider to come back.
	Ready bool
	// Backup says that the route has a provider before this one that could carry the job.
	Backup bool
	// Opens is when the route's hours let a new job go, and zero if that is as soon as it is due.
	Opens time.Time
}

// Admit returns a job's first event: at the provider chosen for it, unless it was refused.
func (t *Ticket) Admit(c Choice, refusal *message.Error, now time.Time) State {
	s := t.State.queue(c, now)
	switch {
	case refusal != nil:
		return s.end(message.Rejected, refusal, now)
	case !c.Opens.IsZero():
		return t.await(s, c.Opens, now)
	case t.Job.SendAt.After(now):
		s.Status, s.SendAt = message.Scheduled, t.Job.SendAt.UTC()
	case !t.Deadline.After(now):
		return s.end(message.Expired, &message.Error{Reason: message.ReasonExpired, Message: "its time had run out when smsq read it"}, now)
	}
	return s
}

func (s State) queue(c Choice, now time.Time) State {
	s = s.next(message.Queued, now)
	s.Provider, s.Parts, s.Encoding, s.AtBackup = c.Provider, c.Shape.Parts, c.Shape.Encoding, c.Backup
	return s
}

// OptedOut returns the refusal of a job whose number is on the opt-out list.
func OptedOut() *message.Error {
	return &message.Error{Reason: message.ReasonOptedOut, Field: "to", Message: "the number has opted out"}
}

// Standing says who has a job's provider in their configuration.
type Standing int

// The standings.
const (
	Here      Standing = iota // this replica
	Elsewhere                 // only other replicas
	Departed                  // no replica
)

// Situation is what the fate of a waiting job depends on, beyond its ticket.
type Situation struct {
	OptedOut bool
	// Canceled says that a Cancellation covers the job.
	Canceled bool
	// Provider is the present name of the job's provider, which may have been renamed.
	Provider string
	Standing Standing
	Terms    Terms
	// Available is false while the provider is down or on a long pause.
	Available bool
	// Outranked says that the provider delivers too little, and that a better one is available.
	Outranked bool
	// Opens is when the route's hours let the job go, and zero if they do now.
	Opens time.Time
	// Choose routes the job again.
	Choose func() (Choice, *message.Error)
	// Sooner reports whether another provider would send the job before its own does.
	Sooner func(provider string) bool
}

// Advance returns what time and circumstance make of a waiting job, if anything.
func (t *Ticket) Advance(at Situation, now time.Time) (State, bool) {
	s := t.State
	switch {
	case s.Waiting() && at.Canceled:
		return s.callOff(now), true
	case !s.Waiting() || s.Status == message.Scheduled && s.SendAt.After(now):
		return s, false
	case !t.Deadline.After(now):
		return s.giveUp(message.Expired, &message.Error{Reason: message.ReasonExpired, Message: "its time ran out before it was sent"}, now), true
	case at.OptedOut && !s.Bound():
		return s.giveUp(message.Rejected, OptedOut(), now), true
	case at.Standing == Here && !at.Terms.CanFind && (s.Unseen || s.Unsettled && !at.Terms.EchoesRef):
		s.Unsettled, s.Ref = false, ""
		return s.doubt(at.Terms, s.Error, now), true
	case t.outOfHours(at, now):
		return t.await(s, at.Opens, now), true
	}
	next, moved := s.move(at, now)
	if !moved && s.Status == message.Scheduled {
		next = s.next(message.Queued, now)
		next.AtBackup = s.AtBackup
		return next, true
	}
	return next, moved
}

// outOfHours reports whether a job whose turn has come must wait for its route's hours. The
// rest of a half-sent message does not.
func (t *Ticket) outOfHours(at Situation, now time.Time) bool {
	return at.Opens.After(now) && t.Step(now) == AwaitTurn && !t.State.Bound()
}

// await schedules a job for the start of its route's hours, unless it would not last until then.
func (t *Ticket) await(s State, opens, now time.Time) State {
	if !t.Deadline.After(opens) {
		return s.giveUp(message.Expired, &message.Error{Reason: message.ReasonExpired, Message: "its time runs out before its route's hours begin"}, now)
	}
	next := s.next(message.Scheduled, now)
	next.SendAt, next.AtBackup = opens, s.AtBackup
	return next
}

// move returns a waiting job's state at another provider, if it must or had better
// go there.
func (s State) move(at Situation, now time.Time) (State, bool) {
	switch {
	case at.Standing == Elsewhere:
		return s, false // the replica that has the provider sees to it
	case at.Standing == Departed || slices.Contains(s.Refused, s.Provider):
		if c, refusal := at.Choose(); refusal == nil && !s.Bound() && !s.Unseen {
			return s.queue(c, now), true
		}
		return s.giveUp(message.Failed, &message.Error{
			Reason: message.ReasonNoRoute, Message: "provider " + s.Provider + " is out, and no other can take the job",
		}, now), true
	case s.Bound() || s.Unseen:
		return s, false
	}
	// Before each retry the route counts from its start again.
	free := !at.Available || at.Outranked || s.Status == message.Retrying || s.AtBackup && s.Status == message.Scheduled
	leftWaiting := s.AtBackup && now.Sub(s.At) > Soon
	if !free && !leftWaiting {
		return s, false
	}
	c, _ := at.Choose()
	if !c.Ready || c.Provider == at.Provider || !free && (c.Backup || !at.Sooner(c.Provider)) {
		return s, false
	}
	return s.queue(c, now), true
}
