package job

import (
	"cmp"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	// lookupDelay lets a provider finish an unanswered request before it is asked about it.
	lookupDelay = 2 * time.Second
	// maxLookups bounds the failed lookups before a submit counts as in doubt.
	maxLookups = 10
)

// Lookup is what came of asking a provider about an unanswered submit, or of looking
// among its receipts.
type Lookup struct {
	// Of is the time of the event that called for the lookup.
	Of     time.Time
	Result providers.Result
	Found  bool
	// Failed says that the provider gave no answer.
	Failed bool
}

// UnsettledRef returns the name under which the unanswered submit is looked up.
func (s *State) UnsettledRef() string {
	ref, _ := s.Identity()
	return cmp.Or(s.Ref, ref)
}

// LookedUp returns the state that follows a lookup.
func (t *Ticket) LookedUp(l Lookup, terms Terms, now time.Time) (State, bool) {
	s := t.State
	if !s.Unsettled || !s.At.Equal(l.Of) {
		return s, false
	}
	if l.Failed && s.Lookups+1 < maxLookups {
		s.Lookups++
		return s.retry(s.Error, max(lookupDelay, s.backoff(terms.Retry, s.Lookups)), now), true
	}
	s.Unsettled, s.Lookups, s.Ref = false, 0, ""
	switch {
	case l.Found && !l.Failed:
		return s.decide(terms, []*providers.Result{&l.Result}, now), true
	case l.Failed || !terms.CanFind: // that no receipt has come proves nothing
		return s.doubt(terms, s.Error, now), true
	}
	s.Unseen = true
	cause := &message.Error{Reason: message.ReasonProviderError, Message: "the provider has no record of the unanswered submit"}
	if s.Spent >= terms.Retry.MaxAttempts {
		return s.giveUp(message.Failed, cause, now), true
	}
	return s.retry(cause, 0, now), true
}

// doubt applies in_doubt. A job is sent once more at most.
func (s State) doubt(terms Terms, cause *message.Error, now time.Time) State {
	if terms.InDoubt == "report" || s.PossibleDuplicate {
		return s.end(message.Unknown, cause, now)
	}
	s.PossibleDuplicate, s.Unseen, s.Undelivered = true, false, nil
	return s.retry(cause, s.backoff(terms.Retry, 1), now)
}
