package esme

import (
	"strconv"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
)

// Cause says why a message was not delivered.
type Cause struct {
	Reason  message.Reason
	Message string
}

// State is the meaning of a receipt's state.
type State struct {
	Status message.Status
	// Cause applies unless the receipt's error code tells more.
	Cause
}

// States holds the standard's eight words, and those that SMSCs commonly add.
var States = map[string]State{
	"DELIVRD":   {Status: message.Delivered},
	"DELIVERED": {Status: message.Delivered},

	"ENROUTE":  {Status: message.Pending},
	"ACCEPTD":  {Status: message.Pending},
	"ACCEPTED": {Status: message.Pending},
	"ACKED":    {Status: message.Pending},
	"BUFFRED":  {Status: message.Pending},
	"BUFFERED": {Status: message.Pending},
	"PENDING":  {Status: message.Pending},
	"SENT":     {Status: message.Pending},

	"UNDELIV":       undeliverable,
	"UNDELIVERABLE": undeliverable,
	"UNDELIVERED":   undeliverable,
	"FAILED":        undeliverable,
	"REJECTD":       rejected,
	"REJECTED":      rejected,
	"DELETED":       {message.Undelivered, Cause{message.ReasonOther, "deleted at the SMSC"}},
	"EXPIRED":       {message.Expired, Cause{message.ReasonExpired, "the validity period ran out"}},
	"UNKNOWN":       {message.Unknown, Cause{message.ReasonOther, "the SMSC does not know the outcome"}},
}

var (
	undeliverable = State{message.Undelivered, Cause{message.ReasonOther, "could not be delivered"}}
	rejected      = State{message.Undelivered, Cause{message.ReasonBlocked, "rejected by the SMSC or the network"}}
)

// receipt dates a receipt by its arrival, since its own dates name no time zone.
func (d *Dialect) receipt(r smpp.Receipt) message.Receipt {
	state, listed := States[r.State]
	// An SMSC's own word may be an interim one, and a final event cannot be taken back.
	if !listed || r.Intermediate && state.Status != message.Delivered {
		state = State{Status: message.Pending}
	}
	// A message that expired stays expired, whatever held it up.
	if n, err := strconv.Atoi(r.Code); err == nil && state.Status == message.Undelivered {
		if cause, ok := d.Causes[n]; ok {
			state.Cause = cause
		}
	}
	return message.Receipt{
		ProviderID: r.ID, Status: state.Status, At: time.Now().UTC(),
		Code: r.Code, Reason: state.Reason, Message: state.Message,
	}
}
