package message

import "time"

// Receipt is a provider's word on what became of one submitted part.
type Receipt struct {
	// ProviderID names the part. ID, the job's, may replace it.
	ProviderID string `json:"provider_id,omitempty"`
	ID         string `json:"id,omitempty"`
	// App is the app whose job ID names. Without it, ID may be written "app:id".
	App string `json:"app,omitempty"`
	// Ref is an id of smsq's that the provider has echoed. It finds the submit if the
	// answer with ProviderID never came.
	Ref string `json:"ref,omitempty"`
	// Status is Delivered, Undelivered, Expired, Unknown or Pending.
	Status Status    `json:"status"`
	At     time.Time `json:"at,omitzero"`

	// To and From are the subscriber's number and the sender as the provider wrote
	// them, if it did. They tell apart two messages that got the same ProviderID.
	To   string `json:"to,omitempty"`
	From string `json:"from,omitempty"`

	// Code, Reason and Message become the final event's error.
	Code    string `json:"code,omitempty"`
	Reason  Reason `json:"reason,omitempty"`
	Message string `json:"message,omitempty"`
}
