package worker

import (
	"cmp"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	// lookupDelay lets a provider finish an unanswered request before it is asked about it.
	lookupDelay = 2 * time.Second
	// maxLookups bounds the failed lookups before a submit counts as in doubt.
	maxLookups = 10
	// unsentDelay keeps a job from spinning on a connection that is going down.
	unsentDelay  = 200 * time.Millisecond
	defaultPause = time.Second
)

// policy is all that decide knows beyond the job and the answers.
type policy struct {
	config.Sending
	// canFind says that the provider can look an unanswered submit up.
	canFind bool
	// hasOther reports whether a provider other than these could carry the job.
	hasOther func(refused []string) bool
}

// severity orders the actions. The gravest among a message's parts decides.
var severity = []providers.Action{
	providers.Unsent, providers.Wait, providers.Pause, providers.Stop,
	providers.Retry, providers.Failover, providers.Fail, providers.InDoubt,
}

// decide returns the state that follows an attempt. results has a place for each
// submit, which is nil for one that was accepted before.
func (p policy) decide(s store.State, results []*providers.Result) store.State {
	s, refusal := accept(s, results)
	if refusal == nil {
		if !p.Receipts {
			return s.End(message.Submitted, nil)
		}
		return s.Next(message.Submitted)
	}

	cause := refusal.Public()
	switch refusal.Action {
	case providers.InDoubt:
		s.Spent++
		if p.canFind {
			s.Unsettled = true
			return retry(s, cause, lookupDelay)
		}
		return p.doubt(s, cause)
	case providers.Retry:
		if s.Spent++; s.Spent >= p.Retry.MaxAttempts {
			return giveUp(s, message.Failed, cause)
		}
		return retry(s, cause, max(refusal.For, p.backoff(s.Spent)))
	case providers.Wait:
		s.Waits++
		return retry(s, cause, cmp.Or(refusal.For, p.backoff(s.Waits)))
	case providers.Pause:
		// Through a long pause the job waits in its queue, from where it can fail over.
		return retry(s, cause, min(cmp.Or(refusal.For, defaultPause), store.ShortWait))
	case providers.Stop, providers.Unsent:
		return retry(s, cause, unsentDelay)
	case providers.Failover:
		s.Refused = append(slices.Clip(s.Refused), s.Provider)
		if !s.Bound() && p.hasOther(s.Refused) {
			return retry(s, cause, 0)
		}
	}
	return giveUp(s, message.Failed, cause)
}

// accept adds the accepted submits to the state, and returns the gravest refusal.
func accept(s store.State, results []*providers.Result) (store.State, *providers.Error) {
	var gravest *providers.Error
	accepted := make([]*providers.Result, len(results))
	copy(accepted, s.Accepted)
	s.Accepted, s.ProviderIDs = nil, nil
	for i, r := range results {
		switch {
		case r == nil:
		case r.Err == nil:
			accepted[i] = r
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
	return s, gravest
}

// lookedUp returns the state that follows a lookup of an unanswered submit.
func (p policy) lookedUp(s store.State, result providers.Result, found bool, err error) store.State {
	cause := s.Error
	if err != nil && s.Lookups+1 < maxLookups {
		s.Lookups++
		return retry(s, cause, max(lookupDelay, p.backoff(s.Lookups)))
	}
	s.Unsettled, s.Lookups = false, 0
	switch {
	case err != nil:
		return p.doubt(s, cause)
	case found:
		return p.decide(s, []*providers.Result{&result})
	}
	cause = &message.Error{Reason: message.ReasonProviderError, Message: "the provider has no record of the unanswered submit"}
	if s.Spent >= p.Retry.MaxAttempts {
		return giveUp(s, message.Failed, cause)
	}
	return retry(s, cause, 0)
}

// doubt applies in_doubt. A job is sent once more at most.
func (p policy) doubt(s store.State, cause *message.Error) store.State {
	if p.InDoubt == "report" || s.PossibleDuplicate {
		return s.End(message.Unknown, cause)
	}
	s.PossibleDuplicate = true
	return retry(s, cause, p.backoff(1))
}

// retry has the job wait. The event names the provider at which the attempt failed;
// a move to another one is the next event.
func retry(s store.State, cause *message.Error, delay time.Duration) store.State {
	s = s.Next(message.Retrying)
	s.Error, s.RetryAt = cause, s.At.Add(delay.Round(time.Millisecond))
	return s
}

// giveUp ends a job that was not sent, or not all of it, as far as smsq knows.
func giveUp(s store.State, status message.Status, cause *message.Error) store.State {
	if s.InDoubt() {
		status = message.Unknown
	}
	return s.End(status, cause)
}

// backoff returns the nth wait, from 1. It is worked out from the count in the
// job's state, so it carries on after a restart.
func (p policy) backoff(n int) time.Duration {
	b := backoff.NewExponentialBackOff(
		backoff.WithInitialInterval(p.Retry.Initial), backoff.WithMaxInterval(p.Retry.Max),
		backoff.WithMultiplier(2), backoff.WithRandomizationFactor(0.2), backoff.WithMaxElapsedTime(0))
	var d time.Duration
	for range min(n, 40) {
		d = b.NextBackOff()
	}
	return min(d, p.Retry.Max)
}
