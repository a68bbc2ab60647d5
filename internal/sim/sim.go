// Package sim holds what the simulated providers share: the numbers that trigger
// an outcome, and the record of what a simulator accepted. Each simulator is a
// package below this one, written from its vendor's document.
package sim

import (
	"strings"
	"time"
)

// Outcome is what a simulator does with a message.
type Outcome string

// The outcomes. Those marked "once" happen to the first submit of each text to
// the number; the next one is delivered.
const (
	Deliver   Outcome = "delivered"
	Undeliver Outcome = "undelivered" // accepted; the receipt says that it did not arrive
	Refuse    Outcome = "refused"     // refused as an invalid number
	Throttle  Outcome = "throttled"   // once: over the rate
	Fault     Outcome = "error"       // once: a temporary error in the provider
	Expire    Outcome = "expired"     // accepted; the receipt says that it expired
	NoReceipt Outcome = "no_receipt"  // accepted, and never reported on
	NoAnswer  Outcome = "no_answer"   // once: accepted, but the connection drops before the answer
	NoCredit  Outcome = "no_credit"   // once: the account is out of credit
)

// Trigger ties an outcome to the last seven digits of a number.
type Trigger struct {
	Suffix  string
	Outcome Outcome
}

// Triggers lists the endings that lead to something other than plain delivery.
func Triggers() []Trigger { return triggers }

var triggers = []Trigger{
	{"9990001", Undeliver},
	{"9990002", Refuse},
	{"9990003", Throttle},
	{"9990004", Fault},
	{"9990005", Expire},
	{"9990006", NoReceipt},
	{"9990007", NoAnswer},
	{"9990008", NoCredit},
}

// OutcomeOf returns the outcome that a number triggers.
func OutcomeOf(number string) Outcome {
	for _, t := range triggers {
		if strings.HasSuffix(number, t.Suffix) {
			return t.Outcome
		}
	}
	return Deliver
}

// ReportOn returns how an accepted message to the number is reported on. Whatever
// else a number triggers is over once its message has been accepted.
func ReportOn(number string) Outcome {
	switch outcome := OutcomeOf(number); outcome {
	case Undeliver, Expire, NoReceipt:
		return outcome
	case Refuse: // by a provider that takes any number, and finds out later
		return Undeliver
	default:
		return Deliver
	}
}

// Accepted is a submit that a simulator took: one part over SMPP with UDH or SAR,
// else a whole message.
type Accepted struct {
	At   time.Time `json:"at"`
	ID   string    `json:"id"`
	To   string    `json:"to"` // digits only
	From string    `json:"from"`
	Text string    `json:"text"`
	// Part counts from 1 up to Of; both are 1 for a whole message.
	Part int `json:"part"`
	Of   int `json:"of"`
	// SMS is how many SMS the submit stands for.
	SMS int `json:"sms"`
	// Outcome is how the simulator reports on this very submit: Deliver, Undeliver,
	// Expire or NoReceipt. A premium reply has none.
	Outcome Outcome `json:"outcome,omitempty"`
}
