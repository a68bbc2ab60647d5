package kcell

import (
	"cmp"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

// state is Kcell's account of one message, in a look-up or a delivery report.
type state struct {
	MessageID vendorhttp.Scalar `json:"message_id"`
	ClientID  vendorhttp.Scalar `json:"client_message_id"`
	Status    string            `json:"status"`
	ErrorCode vendorhttp.Scalar `json:"error_code"`
	Changed   string            `json:"status_time"`
}

// id prefers our id, the only one that we know for a message sent in a batch.
func (s state) id() string { return string(cmp.Or(s.ClientID, s.MessageID)) }

// code returns the error code, or nothing if there is no error.
func (s state) code() string { return strings.TrimLeft(string(s.ErrorCode), "0") }

func (s state) receipt(zone *time.Location) message.Receipt {
	code, status := s.code(), s.status()
	r := message.Receipt{ProviderID: s.id(), Status: status.status, At: parseTime(s.Changed, zone)}
	if r.Status == message.Delivered {
		return r
	}
	why, listed := deliveryErrors[code]
	if !listed {
		why = status.cause
	}
	r.Code, r.Reason, r.Message = cmp.Or(code, s.Status), why.reason, why.meaning

	// Neither of these is the last word: the first copy of a duplicate is still on
	// its way, and so may be a message for which the operator gave no answer.
	if code == codeDuplicate || (code == codeOperatorSilent && r.Status != message.Expired) {
		r.Status = message.Pending
	}
	return r
}

// status reads a word, as in the manual's appendix, or its initial, as in the
// manual's examples.
func (s state) status() status {
	name := strings.ToUpper(strings.TrimSpace(s.Status))
	// Error 18 stays on a message that arrived after all.
	if code := s.code(); name == "D" && code != "" && code != codeOperatorSilent {
		return deliveredOrDeleted
	}
	for _, row := range statuses {
		if name == row.word || name == row.word[:1] {
			return row
		}
	}
	return unlistedStatus
}

// parseTime returns the zero time for what it cannot read, since a bad time must
// not cost us a receipt.
func parseTime(s string, zone *time.Location) time.Time {
	t, err := time.ParseInLocation(time.DateTime, s, zone)
	if t = t.UTC(); err != nil || t.Year() < 2000 || t.Year() > 9999 {
		return time.Time{}
	}
	return t
}
