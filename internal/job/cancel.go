package job

import (
	"time"

	"github.com/smsq-io/smsq/message"
)

// Cancel withdraws a job of which nothing can have left.
func (t *Ticket) Cancel(now time.Time) (State, bool) {
	s := t.State
	if !s.Waiting() || s.Bound() || s.InDoubt() || s.Undelivered != nil {
		return s, false
	}
	return s.end(message.Canceled, nil, now), true
}

// Cancellation is the cancel of a campaign.
type Cancellation struct {
	App      string `json:"app,omitempty"`
	Campaign string `json:"campaign"`
	// At is by the clock that dates births.
	At time.Time `json:"at"`
}

// Covers reports whether a job is the campaign's, and was published before the cancel.
func (c Cancellation) Covers(s *State) bool {
	return s.Campaign != "" && s.Campaign == c.Campaign && s.App == c.App && !s.Birth.Time().After(c.At)
}

// callOff ends a waiting job of a canceled campaign. Unlike Cancel it cannot refuse, since
// nothing more may be sent. But only a job of which nothing has left is called canceled.
func (s State) callOff(now time.Time) State {
	switch {
	case s.Undelivered != nil && !s.Bound() && !s.Unseen:
		return s.end(message.Undelivered, s.Undelivered, now)
	case s.InDoubt():
		return s.end(message.Unknown, &message.Error{
			Reason: message.ReasonNoResponse, Message: "its campaign was canceled after a submit that may have arrived",
		}, now)
	case s.Bound():
		return s.end(message.Failed, &message.Error{
			Reason: message.ReasonOther, Message: "its campaign was canceled when only some of its parts had been sent",
		}, now)
	}
	return s.end(message.Canceled, nil, now)
}
