package message

import (
	"encoding/json"
	"time"
)

// Event is one step in a job's life. Every job ends in exactly one event with
// Final set, and nothing follows it. An event never carries the text.
type Event struct {
	ID     string `json:"id"`
	Status Status `json:"status"`
	Final  bool   `json:"final"`
	// App and Campaign are the job's.
	App      string    `json:"app,omitempty"`
	Campaign string    `json:"campaign,omitempty"`
	At       time.Time `json:"at"`

	// To is in E.164 form.
	To       string `json:"to,omitempty"`
	Provider string `json:"provider,omitempty"`
	// ProviderIDs are the ids of the accepted parts, in order, as the provider
	// wrote them.
	ProviderIDs []string `json:"provider_ids,omitempty"`
	// Attempt counts from 1. A throttle or an outage uses no attempt.
	Attempt  int      `json:"attempt,omitempty"`
	Parts    int      `json:"parts,omitempty"`
	Encoding Encoding `json:"encoding,omitempty"`
	// Cost is the price of the parts that providers have accepted, as an exact decimal.
	Cost Amount `json:"cost,omitempty"`

	Error   *Error    `json:"error,omitempty"`
	SendAt  time.Time `json:"send_at,omitzero"`
	RetryAt time.Time `json:"retry_at,omitzero"`
	// PossibleDuplicate says that a submit may have reached a provider
	// unrecorded, and that smsq sends the message once more.
	PossibleDuplicate bool `json:"possible_duplicate,omitempty"`

	Tag      string          `json:"tag,omitempty"`
	Metadata json.RawMessage `json:"metadata,omitempty"`
}

// Timeline is a job's latest event with all its retained events, oldest first.
type Timeline struct {
	Event
	History []Event `json:"history"`
}

// Status says where a job stands.
type Status string

// Statuses of an open job. Submitted is final for a provider without receipts.
const (
	Queued    Status = "queued"
	Scheduled Status = "scheduled"
	Sending   Status = "sending"
	Retrying  Status = "retrying"
	Submitted Status = "submitted"
)

// Final statuses.
const (
	Delivered   Status = "delivered"
	Undelivered Status = "undelivered"
	Failed      Status = "failed"
	Rejected    Status = "rejected"
	Expired     Status = "expired"
	Canceled    Status = "canceled"
	Unknown     Status = "unknown"
)

// Statuses returns all that a job can have, in the order of its life.
func Statuses() []Status {
	return []Status{Scheduled, Queued, Sending, Retrying, Submitted, Delivered, Undelivered, Failed, Rejected, Expired, Canceled, Unknown}
}

// Pending is the status of a receipt that does not end its job.
const Pending Status = "pending"

// Encoding is the alphabet in which a text travels.
type Encoding string

// The encodings.
const (
	GSM7   Encoding = "gsm7"
	GSM7PT Encoding = "gsm7-pt" // GSM-7 with Portuguese letters
	Latin1 Encoding = "latin1"
	ASCII  Encoding = "ascii"
	UCS2   Encoding = "ucs2"
)
