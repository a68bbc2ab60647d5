package providers

import (
	"cmp"
	"maps"
	"time"

	"github.com/smsq-io/smsq/message"
)

// Action is what smsq does about a submit that was not accepted.
type Action string

// The actions of an error table. Only Retry and InDoubt use up an attempt.
const (
	// Retry tries the job again after a back-off, or after Rule.For if that is longer.
	Retry Action = "retry"
	// Wait tries the job again after Rule.For, or else after a back-off.
	Wait Action = "wait"
	// Pause holds the whole account, on every replica, for Rule.For (default 1 s).
	// Jobs fail over during a pause of 10 s or more.
	Pause Action = "pause"
	// Stop holds the account until an operator resumes it. Jobs fail over or wait.
	Stop Action = "stop"
	// Failover tries the route's next provider, and fails the job if none is left.
	Failover Action = "failover"
	// Fail ends the job.
	Fail Action = "fail"
	// InDoubt says that the provider may have taken the submit.
	InDoubt Action = "in_doubt"
)

// Unsent is the action for a submit of which no byte left. It is not for tables.
const Unsent Action = "unsent"

// Rule is one row of an error table.
type Rule struct {
	Action Action        `json:"action" yaml:"action"`
	For    time.Duration `json:"for,omitempty" yaml:"for"`
	// UntilReply has a Wait end when the subscriber next writes. For, if it is set,
	// ends it at the latest.
	UntilReply bool `json:"until_reply,omitempty" yaml:"-"`
	// StopAfter turns a Pause into a Stop once it has come more than this many
	// times in a row.
	StopAfter int            `json:"stop_after,omitempty" yaml:"stop_after"`
	Reason    message.Reason `json:"reason" yaml:"reason"`
	Message   string         `json:"message,omitempty" yaml:"message"`
}

// Error is a classified refusal. Its message never holds a secret, a message's
// text or a phone number.
type Error struct {
	Rule
	// Code is the provider's own, in its own notation.
	Code string `json:"code,omitempty"`
	// Ref is what an Echoer's receipt would call a submit in doubt, if not Submit.Ref.
	Ref string `json:"ref,omitempty"`
}

func (e *Error) Error() string { return e.Public().Error() }

// Public returns the error as an event carries it.
func (e *Error) Public() *message.Error {
	return &message.Error{Reason: e.Reason, Code: e.Code, Message: e.Message}
}

// NotSent is the error for a submit that never left.
func NotSent(why string) *Error {
	return &Error{Rule: Rule{Action: Unsent, Reason: message.ReasonProviderUnavailable, Message: why}}
}

// Unanswered is the error for a submit that left and got no readable answer.
func Unanswered(why string) *Error {
	return &Error{Rule: Rule{Action: InDoubt, Reason: message.ReasonNoResponse, Message: why}}
}

// Table maps a provider's error codes to what smsq does about them.
type Table struct {
	Rows map[string]Rule
	// Default applies to a code that has no row.
	Default Rule
}

// Error classifies a code.
func (t Table) Error(code string) *Error {
	rule, ok := t.Rows[code]
	if !ok {
		rule = t.Default
	}
	return &Error{Rule: rule, Code: code}
}

// With returns the table with the configuration's overrides applied. The code
// "default" names the Default row. An override keeps the reason and message that
// it leaves out, and the timing too if it keeps the action.
func (t Table) With(overrides map[string]Rule) Table {
	out := Table{Rows: make(map[string]Rule, len(t.Rows)+len(overrides)), Default: t.Default}
	maps.Copy(out.Rows, t.Rows)
	for code, rule := range overrides {
		rule = rule.over(t.Error(code).Rule)
		if code == "default" {
			out.Default = rule
		} else {
			out.Rows[code] = rule
		}
	}
	return out
}

func (r Rule) over(base Rule) Rule {
	if r.Action == "" || r.Action == base.Action {
		r.Action = base.Action
		r.UntilReply = r.UntilReply || base.UntilReply
		r.For = cmp.Or(r.For, base.For)
		r.StopAfter = cmp.Or(r.StopAfter, base.StopAfter)
	}
	r.Reason = cmp.Or(r.Reason, base.Reason)
	r.Message = cmp.Or(r.Message, base.Message)
	return r
}
