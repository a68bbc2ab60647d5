//go:build released && linux

package released

import (
	"encoding/json"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// The providers of the upgrade test.
const (
	working = "acme"
	// paused is paused by the time of the upgrade, which keeps its jobs in their queue.
	paused = "held"
	// eager is paused too. It has one job, so that the id of its submit is known ahead.
	eager   = "quick"
	eagerID = 7000
	// slow answers only once NATS is away.
	slow = "slow"
)

// The refusals. The configuration makes the last two a wait.
const (
	badNumber = 0x0B
	shortWait = 0x401
	longWait  = 0x402
)

// leftover is a job that the release leaves behind.
type leftover struct {
	message.Job
	// left is its status at the upgrade, and ends its final one.
	left, ends message.Status
	// refusal is the SMSC's answer until the upgrade, to refusedPart or else to every part.
	refusal     uint32
	refusedPart int
	// silentFrom is the first part for which the SMSC never sends a receipt.
	silentFrom int
}

// leftovers has a job for each way in which the release stores one.
type leftovers struct {
	delivered, dead, canceled, optedOut     *leftover
	queued, retryInQueue, halfSent          *leftover
	awaiting, awaitingParts, afterOrphan    *leftover
	scheduled, retryOnTimer                 *leftover
	inOutbox, notTakenIn, receiptNotMatched *leftover

	// byNumber does not change, so the SMSCs may read it.
	byNumber map[int]*leftover
}

func newLeftovers() *leftovers {
	l := &leftovers{byNumber: map[int]*leftover{}}
	add := func(id, provider, text string, o leftover) *leftover {
		n := len(l.byNumber)
		o.Job = rig.Job(n, text)
		o.ID, o.Provider, o.Tag, o.Metadata = id, provider, "tag of "+id, json.RawMessage(`{"order":1042}`)
		l.byNumber[n] = &o
		return &o
	}
	l.delivered = add("delivered", working, onePart, leftover{left: message.Delivered, ends: message.Delivered})
	l.dead = add("dead", working, "Ваш код 481516", leftover{left: message.Failed, ends: message.Failed, refusal: badNumber})
	l.canceled = add("canceled", paused, onePart, leftover{left: message.Canceled, ends: message.Canceled})
	l.optedOut = add("opted-out", working, onePart, leftover{left: message.Rejected, ends: message.Rejected})

	// The id is one that subjects have to escape.
	l.queued = add("queued a.b/1", paused, threeParts, leftover{left: message.Queued, ends: message.Delivered})
	l.retryInQueue = add("retry-in-queue", paused, onePart, leftover{left: message.Retrying, ends: message.Delivered, refusal: shortWait})
	l.halfSent = add("half-sent", paused, threeParts, leftover{left: message.Retrying, ends: message.Delivered, refusal: shortWait, refusedPart: 3})

	l.awaiting = add("awaiting", working, onePart, leftover{left: message.Submitted, ends: message.Undelivered, silentFrom: 1})
	l.awaitingParts = add("awaiting-parts", working, threeParts, leftover{left: message.Submitted, ends: message.Delivered, silentFrom: 2})
	l.afterOrphan = add("after-orphan", eager, onePart, leftover{left: message.Queued, ends: message.Delivered})

	l.scheduled = add("scheduled", working, onePart, leftover{left: message.Scheduled, ends: message.Delivered})
	l.retryOnTimer = add("retry-on-timer", working, onePart, leftover{left: message.Retrying, ends: message.Delivered, refusal: longWait})

	l.inOutbox = add("in-outbox", slow, onePart, leftover{left: message.Sending, ends: message.Delivered})
	l.notTakenIn = add("not-taken-in", working, onePart, leftover{ends: message.Delivered})
	l.receiptNotMatched = add("receipt-not-matched", working, onePart, leftover{left: message.Submitted, ends: message.Delivered, silentFrom: 1})
	return l
}

// judge is the SMSCs' script.
func (l *leftovers) judge(m smscsim.Submit, v *smscsim.Verdict, upgraded bool) {
	o := l.byNumber[rig.JobOf(m.To)]
	if !upgraded && (o.refusedPart == 0 || o.refusedPart == m.Part) {
		v.Status = o.refusal
	}
	if o.silentFrom > 0 && m.Part >= o.silentFrom {
		v.Receipts = nil
	}
}
