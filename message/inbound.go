package message

import "time"

// Inbound is a message from a subscriber, with its parts joined.
type Inbound struct {
	ID       string    `json:"id"`
	Provider string    `json:"provider"`
	From     string    `json:"from"`
	To       string    `json:"to"`
	Text     string    `json:"text"`
	At       time.Time `json:"at"`
	// App is the app that receives messages to this number, if any does.
	App string `json:"app,omitempty"`
	// Incomplete says that some parts never came, or that the text came cut short.
	Incomplete bool `json:"incomplete,omitempty"`
}
