package job

import (
	"cmp"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// State is a job's latest event, and what smsq must know beyond it.
type State struct {
	message.Event `json:"event"`
	Progress      `json:"progress"`
	// Seq is the event's place in the stream, and 0 before it is stored. A
	// transition keeps it, which makes it the condition for storing the result.
	Seq uint64 `json:"seq"`
}

// Progress is the part of a job's state that its subscribers do not need.
type Progress struct {
	Birth Birth `json:"birth"`
	// FirstSeq is the event's first place in the stream, if it has been repeated.
	FirstSeq uint64 `json:"first_seq,omitempty"`
	// Claim is the token of the attempt under way, and Owner the replica that makes it.
	Claim string `json:"claim,omitempty"`
	Owner string `json:"owner,omitempty"`

	// Submits and Form are those of the shape that was claimed. A submit that was
	// answered with several ids counts as that many from then on.
	Submits int    `json:"submits,omitempty"`
	Form    string `json:"form,omitempty"`
	// Concat is the reference that a long text's parts share, or 0 for that of its birth.
	Concat uint16 `json:"concat,omitempty"`
	// Accepted has a place for each submit, which is nil until the provider takes it.
	Accepted []*Accepted `json:"accepted,omitempty"`
	// Price is that of one part when the latest attempt was claimed. So any replica can
	// count what turns out to be accepted, whatever prices it has.
	Price message.Amount `json:"price,omitempty"`

	// Spent counts the attempts used up, and Waits the delays that used none.
	Spent int `json:"spent,omitempty"`
	Waits int `json:"waits,omitempty"`
	// Refused lists the providers that the job has failed over from for good.
	Refused []string `json:"refused,omitempty"`
	// Resends says that the job's route had resend_undelivered when it was taken in.
	Resends bool `json:"resends,omitempty"`
	// Undelivered is why the job is being sent again, until an attempt is in doubt.
	Undelivered *message.Error `json:"undelivered,omitempty"`
	// AtBackup says that the job is queued here because its route's first choice was out.
	AtBackup bool `json:"at_backup,omitempty"`
	// ReplyAfter is set while the job waits for its subscriber to write. It is the
	// sequence of the refused attempt's claim.
	ReplyAfter uint64 `json:"reply_after,omitempty"`
	// Unsettled says that the last attempt must be looked up before another is
	// made. Lookups counts the tries at that which failed.
	Unsettled bool `json:"unsettled,omitempty"`
	Lookups   int  `json:"lookups,omitempty"`
	// Ref is what a receipt would call the unsettled submit, if not by the job's own Ref.
	Ref string `json:"ref,omitempty"`
	// Unseen says that a lookup did not find an unanswered submit, which the provider may
	// yet register. Only that provider knows a resend for one, so the job stays there.
	Unseen bool `json:"unseen,omitempty"`
}

// Accepted is a submit that a provider took.
type Accepted struct {
	providers.Result
	// Claimed is when its attempt was claimed, in Unix milliseconds, and By the
	// replica that claimed it. Both are zero where that is not known.
	Claimed int64  `json:"claimed,omitempty"`
	By      string `json:"by,omitempty"`
}

// Waiting reports whether the job waits for its turn or its time.
func (s *State) Waiting() bool {
	return s.Status == message.Queued || s.Status == message.Scheduled || s.Status == message.Retrying
}

// Bound reports whether the job must stay with its provider, which has or may
// have a part of it.
func (s *State) Bound() bool { return len(s.Accepted) > 0 || s.Unsettled }

// InDoubt reports whether an attempt may have reached a provider unrecorded.
func (s *State) InDoubt() bool { return s.PossibleDuplicate || s.Unsettled || s.Unseen }

// Dead reports whether the job has ended as a dead letter.
func (s *State) Dead() bool {
	return s.Status == message.Failed || s.Status == message.Expired || s.Status == message.Unknown
}

// Origin returns the sequence under which the event was first stored.
func (s *State) Origin() uint64 { return cmp.Or(s.FirstSeq, s.Seq) }

// Repeat returns an open job's event, to be stored again before its first copy is removed.
func (s State) Repeat() (State, bool) {
	s.FirstSeq = s.Origin()
	return s, !s.Final
}

// next returns the state that follows s, with what belongs to one event cleared.
func (s State) next(status message.Status, now time.Time) State {
	s.Status, s.At = status, now
	s.Error, s.SendAt, s.RetryAt = nil, time.Time{}, time.Time{}
	s.Claim, s.Owner, s.FirstSeq, s.AtBackup, s.ReplyAfter = "", "", 0, false, 0
	return s
}

// end returns the final state that follows s.
func (s State) end(status message.Status, cause *message.Error, now time.Time) State {
	s = s.next(status, now)
	s.Final, s.Error = true, cause
	s.Progress = Progress{Birth: s.Birth}
	return s
}

// giveUp ends a job that was not sent, or not all of it, as far as smsq knows.
func (s State) giveUp(status message.Status, cause *message.Error, now time.Time) State {
	if s.InDoubt() {
		status = message.Unknown
	}
	return s.end(status, cause, now)
}

// retry has the job wait. The event names the provider at which the attempt failed;
// a move to another one is the next event.
func (s State) retry(cause *message.Error, delay time.Duration, now time.Time) State {
	s = s.next(message.Retrying, now)
	s.Error, s.RetryAt = cause, now.Add(delay.Round(time.Millisecond))
	return s
}
