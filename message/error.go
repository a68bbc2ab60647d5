package message

// Error says why a job was refused, delayed or not delivered.
type Error struct {
	Reason Reason `json:"reason"`
	// Code is the provider's own, in its own notation.
	Code    string `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
	// Field names the job's field at fault, if there is one.
	Field string `json:"field,omitempty"`
}

func (e *Error) Error() string {
	s := string(e.Reason)
	if e.Code != "" {
		s += " (" + e.Code + ")"
	}
	if e.Message != "" {
		s += ": " + e.Message
	}
	return s
}

// Reason is a cause from the vocabulary that all providers share.
type Reason string

// The reasons.
const (
	ReasonInvalidJob          Reason = "invalid_job"          // malformed JSON or a bad field
	ReasonInvalidNumber       Reason = "invalid_number"       // not a number that can be sent to
	ReasonInvalidSender       Reason = "invalid_sender"       // missing, malformed or unregistered sender
	ReasonInvalidText         Reason = "invalid_text"         // the provider cannot carry this text
	ReasonTooLong             Reason = "too_long"             // too many characters or parts
	ReasonNoRoute             Reason = "no_route"             // neither smsq nor the provider has a way to the number
	ReasonOptedOut            Reason = "opted_out"            // the subscriber asked for no more messages
	ReasonLimitExceeded       Reason = "limit_exceeded"       // one of the configuration's limits refused the job
	ReasonThrottled           Reason = "throttled"            // a rate or queue limit of the provider
	ReasonNoCredit            Reason = "no_credit"            // the account's money, quota or trial ran out
	ReasonAuthFailed          Reason = "auth_failed"          // the provider refused the login
	ReasonProviderUnavailable Reason = "provider_unavailable" // the provider cannot be reached or is on hold
	ReasonProviderError       Reason = "provider_error"       // a fault inside the provider
	ReasonInvalidRequest      Reason = "invalid_request"      // the provider refused a parameter
	ReasonDuplicate           Reason = "duplicate"            // the provider took it for a repeat
	ReasonBlocked             Reason = "blocked"              // barred, blacklisted or filtered
	ReasonUnknownSubscriber   Reason = "unknown_subscriber"   // nobody has this number
	ReasonAbsentSubscriber    Reason = "absent_subscriber"    // handset off or out of coverage
	ReasonHandsetError        Reason = "handset_error"        // the device or app cannot take it
	ReasonNetworkError        Reason = "network_error"        // a fault in the mobile network
	ReasonExpired             Reason = "expired"              // its time ran out
	ReasonNoResponse          Reason = "no_response"          // a submit went unanswered
	ReasonNoReceipt           Reason = "no_receipt"           // no receipt by receipt_timeout
	ReasonOther               Reason = "other"                // see the code
)

// Reasons returns the whole vocabulary.
func Reasons() []Reason {
	return []Reason{
		ReasonInvalidJob, ReasonInvalidNumber, ReasonInvalidSender, ReasonInvalidText, ReasonTooLong,
		ReasonNoRoute, ReasonOptedOut, ReasonThrottled, ReasonNoCredit, ReasonAuthFailed,
		ReasonProviderUnavailable, ReasonProviderError, ReasonInvalidRequest, ReasonDuplicate,
		ReasonBlocked, ReasonUnknownSubscriber, ReasonAbsentSubscriber, ReasonHandsetError,
		ReasonNetworkError, ReasonExpired, ReasonNoResponse, ReasonNoReceipt, ReasonLimitExceeded, ReasonOther,
	}
}
