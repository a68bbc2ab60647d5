package message

import "time"

// PremiumRequest is an SMS to a paid short code, which the application answers
// with a [PremiumReply]. It is not paid for yet: a [Payment] follows. Ids and
// money are strings, as the platform wrote them.
type PremiumRequest struct {
	SMSID    string `json:"sms_id"`
	Provider string `json:"provider"`
	// ServiceID names the service in the account at the platform.
	ServiceID string `json:"service_id"`

	// From is in E.164 form.
	From      string `json:"from"`
	ShortCode string `json:"short_code"`
	// Text is all that the subscriber sent, with the service's prefix.
	Text string `json:"text"`
	// TariffPrefix chooses the price on a short code that has several.
	TariffPrefix string `json:"tariff_prefix,omitempty"`
	OperatorID   string `json:"operator_id"`
	OperatorName string `json:"operator_name"`

	// Price is what the subscriber pays, with VAT; Income is the partner's share.
	Price          string `json:"price"`
	Currency       string `json:"currency"`
	Income         string `json:"income"`
	IncomeCurrency string `json:"income_currency"`

	// Test marks a request from the platform's test form. No money moves.
	Test bool `json:"test"`
}

// PremiumReply is the SMS that goes back to the subscriber.
type PremiumReply struct {
	Text string `json:"text"`
	// Error says that Text reports a failure, which the platform must be told.
	Error bool `json:"error"`
}

// Payment says whether a premium SMS was paid for. It repeats the request, so an
// application needs to remember nothing between the two.
type Payment struct {
	PremiumRequest
	Paid bool `json:"paid"`
	// Reply is what the platform was given for the subscriber. If the application
	// was silent or late, that is the provider's error text.
	Reply PremiumReply `json:"reply"`
	// At is when smsq learnt of the payment.
	At time.Time `json:"at"`
}
