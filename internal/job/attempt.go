package job

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	// ShortWait is the longest wait that a job spends in its provider's queue, from
	// where it can fail over.
	ShortWait = 5 * time.Second
	// DefaultPause is the length of a pause for which the error table names none.
	DefaultPause = time.Second
	// unsentDelay keeps a job from spinning on a connection that is going down.
	unsentDelay = 200 * time.Millisecond
)

// Offer is a provider's readiness to send a job now.
type Offer struct {
	// Token names the attempt, and Owner the replica that makes it.
	Token, Owner string
	// Shape is how the job would travel, unless Refusal says why it cannot.
	Shape   providers.Shape
	Refusal *message.Error
	// Concat is the reference for a long text that has none yet. It may be 0.
	Concat uint16
	// SubmitsParts says that the provider can send the rest of a half-sent message.
	SubmitsParts bool
	// Price is that of one part, if the provider has one for the number.
	Price message.Amount
}

// Claim returns the sending event that must be stored before a submit. The
// provider's settings may have changed since the job was routed; if it can no
// longer carry the job, the result is that of a refusal. It reports false for a job
// that is not to be sent now.
func (t *Ticket) Claim(at Situation, o Offer, now time.Time) (State, bool) {
	s := t.State
	needsAdvance := s.Status == message.Scheduled || !t.Deadline.After(now) || at.Canceled ||
		slices.Contains(s.Refused, s.Provider) || at.OptedOut && !s.Bound() || at.Outranked && !s.Bound() && !s.Unseen
	if t.Step(now) != AwaitTurn || needsAdvance || t.outOfHours(at, now) {
		return s, false
	}
	s.Provider = at.Provider
	if s.Bound() {
		o.Shape, o.Refusal = s.Shape(), nil
		if !o.SubmitsParts {
			o.Refusal = &message.Error{Reason: message.ReasonNoRoute, Message: "the provider changed its type while the message was half sent"}
		}
	}
	if o.Refusal != nil {
		unfit := providers.Rule{Action: providers.Failover, Reason: o.Refusal.Reason, Message: o.Refusal.Message}
		return s.decide(at.Terms, s.Unaccepted(&providers.Error{Rule: unfit}), now), true
	}
	if s.Concat == 0 && !s.Bound() && !s.InDoubt() { // else a part may be out under that of its birth
		s.Concat = o.Concat
	}
	s = s.next(message.Sending, now)
	s.Claim, s.Owner, s.Attempt = o.Token, o.Owner, s.Spent+len(s.Refused)+1
	s.Encoding, s.Parts, s.Submits, s.Form = o.Shape.Encoding, o.Shape.Parts, o.Shape.Submits, o.Shape.Form
	s.Price = o.Price
	return s, true
}

// Shape returns how the job travelled in its latest attempt.
func (s *State) Shape() providers.Shape {
	return providers.Shape{Encoding: s.Encoding, Parts: s.Parts, Submits: s.Submits, Form: s.Form}
}

// Unaccepted returns the same refusal for each submit that the provider has yet to
// take, and nil for the others.
func (s *State) Unaccepted(err *providers.Error) []*providers.Result {
	results := make([]*providers.Result, max(s.Submits, 1))
	for i := range results {
		if i >= len(s.Accepted) || s.Accepted[i] == nil {
			results[i] = &providers.Result{Err: err}
		}
	}
	return results
}

// Answer returns the state that follows the attempt of a claim. results has a place
// for each submit, which is nil for one that was accepted before.
func (t *Ticket) Answer(claim string, results []*providers.Result, terms Terms, now time.Time) (State, bool) {
	if t.Step(now) != AwaitAnswer || t.State.Claim != claim {
		return t.State, false
	}
	s := t.State.decide(terms, results, now)
	if s.ReplyAfter != 0 && s.RetryAt.IsZero() {
		s.RetryAt = t.Deadline
	}
	return s, true
}

// Abandon returns the state that follows a claim whose answer will never be recorded.
func (t *Ticket) Abandon(claim string, terms Terms, now time.Time) (State, bool) {
	lost := providers.Unanswered("the replica stopped before it recorded the provider's answer")
	return t.Answer(claim, t.State.Unaccepted(lost), terms, now)
}

// ClaimOverdue reports whether a claim is too old even for an owner that is alive,
// which knows nothing of a claim that was stored long after it had given up on the
// write. Only time in which NATS could be reached counts, which it could for
// reachable: before that, the answer may have waited in the owner's outbox.
func (s *State) ClaimOverdue(terms Terms, reachable time.Duration, now time.Time) bool {
	return min(now.Sub(s.At), reachable) > 5*time.Minute+2*terms.ResponseTimeout
}

func (s State) decide(terms Terms, results []*providers.Result, now time.Time) State {
	s, refusal := s.accept(results)
	if refusal == nil {
		if !terms.Receipts {
			return s.end(message.Submitted, nil, now)
		}
		return s.next(message.Submitted, now)
	}

	cause := refusal.Public()
	switch refusal.Action {
	case providers.InDoubt:
		s.Spent++
		if terms.CanFind || terms.EchoesRef && len(results) == 1 {
			s.Unsettled, s.Ref = true, refusal.Ref
			return s.retry(cause, lookupDelay, now)
		}
		return s.doubt(terms, cause, now)
	case providers.Retry:
		if s.Spent++; s.Spent >= terms.Retry.MaxAttempts {
			return s.giveUp(message.Failed, cause, now)
		}
		return s.retry(cause, max(refusal.For, s.backoff(terms.Retry, s.Spent)), now)
	case providers.Wait:
		if s.Waits++; refusal.UntilReply {
			return s.awaitReply(cause, refusal.For, now)
		}
		return s.retry(cause, cmp.Or(refusal.For, s.backoff(terms.Retry, s.Waits)), now)
	case providers.Pause:
		return s.retry(cause, min(cmp.Or(refusal.For, DefaultPause), ShortWait), now)
	case providers.Stop, providers.Unsent:
		return s.retry(cause, unsentDelay, now)
	case providers.Failover:
		s.Refused = append(slices.Clip(s.Refused), s.Provider)
		switch {
		case s.Bound() || !terms.HasOther(s.Refused):
		case s.Unseen:
			return s.doubt(terms, cause, now)
		default:
			return s.retry(cause, 0, now)
		}
	}
	return s.giveUp(message.Failed, cause, now)
}

// severity orders the actions. The gravest among a message's parts decides.
var severity = []providers.Action{
	providers.Unsent, providers.Wait, providers.Pause, providers.Stop,
	providers.Retry, providers.Failover, providers.Fail, providers.InDoubt,
}

// accept adds the accepted submits to the state, and returns the gravest refusal.
func (s State) accept(results []*providers.Result) (State, *providers.Error) {
	paid := s.acceptedParts()
	if len(results) == 1 && results[0] != nil && results[0].Err == nil && results[0].More != "" {
		results = byPart(*results[0])
		s.Submits = len(results)
	}
	var gravest *providers.Error
	accepted := make([]*Accepted, len(results))
	copy(accepted, s.Accepted)
	s.Accepted, s.ProviderIDs = nil, nil
	for i, r := range results {
		switch {
		case r == nil:
		case r.Err == nil && s.Status == message.Sending && !s.Unseen:
			accepted[i] = &Accepted{Result: *r, Claimed: s.At.UnixMilli(), By: s.Owner}
		case r.Err == nil: // it may be an earlier claim's, which is no longer at hand
			accepted[i] = &Accepted{Result: *r}
		case gravest == nil || slices.Index(severity, r.Err.Action) > slices.Index(severity, gravest.Action):
			gravest = r.Err
		}
		if accepted[i] == nil {
			continue
		}
		s.Accepted = accepted
		if id := accepted[i].ID; id != "" {
			s.ProviderIDs = append(s.ProviderIDs, id)
		}
	}
	return s.charge(s.acceptedParts() - paid), gravest
}

// byPart makes a submit of each part that a provider has given an id, so that the job
// waits for a receipt for each.
func byPart(whole providers.Result) (parts []*providers.Result) {
	for id := range strings.SplitSeq(whole.ID+whole.More, "\n") {
		parts = append(parts, &providers.Result{ID: id, Alias: whole.Alias, Batch: whole.Batch})
	}
	return parts
}
