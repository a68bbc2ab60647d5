package smppserver

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
)

// receiptKind is the low bits of registered_delivery. The others ask for notices that a
// server is free not to give.
type receiptKind int

const receiptBits = 0x03

const (
	noReceipt receiptKind = iota
	onAnyEnd
	onFailure
	onSuccess // from SMPP 5.0
)

func (k receiptKind) wants(state smpp.State) bool {
	failed := state != smpp.Delivered && state != smpp.Accepted
	return k == onAnyEnd || k == onFailure && failed || k == onSuccess && !failed
}

// origin is what a job has in its metadata, under "smpp", for its receipts.
type origin struct {
	// From and To are as the client wrote them.
	From address `json:"from"`
	To   address `json:"to"`
	// At is the Unix time of the last submit.
	At int64 `json:"at"`
	// Receipts has an entry for each part.
	Receipts []receiptKind `json:"receipts"`
	// Unsent says why a long text became a job without a text.
	Unsent string `json:"unsent,omitempty"`
}

const (
	unsentIncomplete = "incomplete"
	unsentCanceled   = "canceled"
	unsentTooLong    = "too_long"
	unsentTooOld     = "too_old"
)

type address struct {
	TON   uint8  `json:"ton"`
	NPI   uint8  `json:"npi"`
	Value string `json:"addr"`
}

func (a address) valid() bool { return len(a.Value) <= smpp.MaxAddress && smpp.IsPrintable(a.Value) }

type metadata struct {
	SMPP origin `json:"smpp"`
}

// metadata returns none if there is nothing to tell, since every event repeats it.
func (o origin) metadata() json.RawMessage {
	if o.Unsent == "" && slices.Max(o.Receipts) == noReceipt {
		return nil
	}
	data, _ := json.Marshal(metadata{o}) // it cannot fail
	return data
}

// originOf returns the zero origin for a job that asks for nothing. An app can give a job any
// metadata by another way, and that must not break a PDU.
func originOf(e message.Event) origin {
	var m metadata
	if json.Unmarshal(e.Metadata, &m) != nil || !idForm.MatchString(e.ID) ||
		!m.SMPP.From.valid() || !m.SMPP.To.valid() || !smpp.IsPrintable(m.SMPP.Unsent) || len(m.SMPP.Receipts) > smpp.MaxParts {
		return origin{}
	}
	return m.SMPP
}

// mayHaveReceipts picks events by their JSON, without reading it.
func mayHaveReceipts(event []byte) bool {
	return bytes.Contains(event, []byte(`"final":true`)) && bytes.Contains(event, []byte(`"metadata":{"smpp":`))
}

// receiptsOf returns one for each part that asked to hear of such an end.
func receiptsOf(e message.Event) (receipts []*smpp.Message) {
	o := originOf(e)
	outcome := outcomeOf(e, o)
	for i, kind := range o.Receipts {
		id := e.ID
		if len(o.Receipts) > 1 {
			id = partID(e.ID, i+1)
		}
		if e.Final && kind.wants(outcome.State) {
			receipts = append(receipts, outcome.Receipt(id, smpp.Address(o.From), smpp.Address(o.To), time.Unix(o.At, 0)))
		}
	}
	return receipts
}

var finalStates = map[message.Status]smpp.State{
	message.Delivered:   smpp.Delivered,
	message.Submitted:   smpp.Accepted, // by a provider that gives no receipts
	message.Undelivered: smpp.Undeliverable,
	message.Failed:      smpp.Rejected,
	message.Rejected:    smpp.Rejected,
	message.Expired:     smpp.Expired,
	message.Canceled:    smpp.Deleted,
	message.Unknown:     smpp.Unknown,
}

// gsmCodes has the reasons for which GSM has an error. A provider's own code would mean
// nothing to a client, which does not know the provider.
var gsmCodes = map[message.Reason]uint8{
	message.ReasonUnknownSubscriber: 1,
	message.ReasonBlocked:           13,
	message.ReasonOptedOut:          13,
	message.ReasonAbsentSubscriber:  27,
	message.ReasonHandsetError:      32,
	message.ReasonNetworkError:      34,
}

func outcomeOf(e message.Event, o origin) smpp.Outcome {
	if !e.Final {
		return smpp.Outcome{State: smpp.Enroute}
	}
	outcome := smpp.Outcome{State: smpp.Unknown, Done: e.At}
	if state, ok := finalStates[e.Status]; ok {
		outcome.State = state
	}
	switch {
	case o.Unsent == unsentCanceled:
		outcome.State = smpp.Deleted
	case o.Unsent != "":
		outcome.Note = o.Unsent
	case e.Error != nil:
		outcome.Code, outcome.Note = gsmCodes[e.Error.Reason], string(e.Error.Reason)
	}
	return outcome
}
