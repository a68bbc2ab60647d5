package job

import (
	"time"

	"github.com/smsq-io/smsq/message"
)

// awaitReply has the job wait until its subscriber writes, or for limit unless that is 0.
func (s State) awaitReply(cause *message.Error, limit time.Duration, now time.Time) State {
	s = s.retry(cause, limit, now)
	if s.ReplyAfter = s.Seq; limit == 0 {
		s.RetryAt = time.Time{}
	}
	return s
}

// AwaitsReply reports whether the job would go on if its subscriber wrote now.
func (t *Ticket) AwaitsReply(now time.Time) bool {
	return t.State.ReplyAfter != 0 && t.WakeAt().After(now)
}

// Replied returns the state that follows a message which the job's subscriber wrote
// after a claim. One from before a later attempt changes nothing.
func (t *Ticket) Replied(claim uint64, now time.Time) (State, bool) {
	if !t.AwaitsReply(now) || t.State.ReplyAfter != claim {
		return t.State, false
	}
	return t.State.next(message.Queued, now), true
}
