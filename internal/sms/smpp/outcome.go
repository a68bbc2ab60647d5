package smpp

import (
	"fmt"
	"time"
)

// State is a message_state.
type State uint8

// The states.
const (
	Enroute State = iota + 1
	Delivered
	Expired
	Deleted
	Undeliverable
	Accepted
	Unknown
	Rejected
)

// states holds the words for the values of message_state. The last is from SMPP 5.0.
var states = [...]string{1: "ENROUTE", "DELIVRD", "EXPIRED", "DELETED", "UNDELIV", "ACCEPTD", "UNKNOWN", "REJECTD", "SKIPPED"}

// Outcome is what a server tells of a message, in a receipt or when it is asked.
type Outcome struct {
	State State
	// Done is zero until the message has ended.
	Done time.Time
	// Code is an error code of GSM, or 0.
	Code uint8
	// Note is a receipt's text field.
	Note string
}

// Receipt returns the deliver_sm that reports on a submit from source to dest.
func (o Outcome) Receipt(id string, source, dest Address, submitted time.Time) *Message {
	const date = "0601021504"
	delivered := 0
	if o.State == Delivered {
		delivered = 1
	}
	m := &Message{
		Source: dest, Dest: source, ESMClass: esmReceipt,
		Short: fmt.Appendf(nil, "id:%s sub:001 dlvrd:%03d submit date:%s done date:%s stat:%s err:%03d text:%.20s",
			id, delivered, submitted.UTC().Format(date), o.Done.UTC().Format(date), states[o.State], o.Code, o.Note),
		TLVs: []TLV{{tagReceiptedID, appendString(nil, id)}, {tagMessageState, []byte{byte(o.State)}}},
	}
	if o.Code != 0 {
		m.TLVs = append(m.TLVs, TLV{tagNetworkError, []byte{networkGSM, 0, o.Code}})
	}
	return m
}

// queryResponse returns the body of a query_sm_resp.
func (o Outcome) queryResponse(id string) []byte {
	var done string
	if !o.Done.IsZero() {
		done = AbsoluteTime(o.Done)
	}
	return append(appendString(appendString(nil, id), done), byte(o.State), o.Code)
}
