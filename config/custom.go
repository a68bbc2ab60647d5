package config

import "github.com/smsq-io/smsq/message"

// Custom holds the keys of the type http, a provider described in the file alone.
// The adapter checks them and supplies their defaults.
type Custom struct {
	Request  CustomRequest  `yaml:"request"`
	Response CustomResponse `yaml:"response"`
	// Receipt is nil for a provider that posts no receipts.
	Receipt *CustomReceipt `yaml:"receipt"`
	// InboundMessage is nil for a provider that posts no subscribers' messages.
	InboundMessage *CustomInbound `yaml:"inbound_message"`
	// Signature names the scheme by which the provider signs its calls to the hook.
	Signature string `yaml:"signature"`
}

// CustomRequest describes the request that sends one message. The provider's url,
// the headers and the body are templates with placeholders such as {{to}}.
type CustomRequest struct {
	// Method is POST by default, and GET without a Body.
	Method  string            `yaml:"method"`
	Headers map[string]Secret `yaml:"headers"`
	// Format is json, form or xml. It decides how values are escaped in Body.
	Format string `yaml:"format"`
	Body   Secret `yaml:"body"`
	// OmitEmpty leaves out the fields, parameters and headers whose value is empty.
	OmitEmpty bool `yaml:"omit_empty"`
	// HookSuffix is added to {{hook_url}}, unless that is empty.
	HookSuffix string `yaml:"hook_suffix"`
}

// CustomResponse says how to read the answer to a request. ID and Code are
// dotted paths for json and xml, and regular expressions with one group for text.
type CustomResponse struct {
	Format string `yaml:"format"` // json, xml or text
	ID     string `yaml:"id"`
	Code   string `yaml:"code"`
	// Status is where the answer says whether it accepts, if that is not Code.
	Status string `yaml:"status"`
	// Accepted lists the statuses, or else the codes, that are no error.
	Accepted []string `yaml:"accepted"`
}

// CustomReceipt says how to read a call to the receipt hook. ID, Status and Code
// are parameter names for query and form, and dotted paths for json and xml.
type CustomReceipt struct {
	Format string `yaml:"format"` // query, form, json, xml or any
	// Each is the path of the receipts in a call that carries several.
	Each   string `yaml:"each"`
	ID     string `yaml:"id"`
	Status string `yaml:"status"`
	Code   string `yaml:"code"`

	// Statuses maps the provider's words to a receipt's status.
	Statuses map[string]message.Status `yaml:"statuses"`
	// Reasons maps the provider's codes, or else its words, to a reason.
	Reasons map[string]message.Reason `yaml:"reasons"`
	// Reply is the body with which the hook answers. Default OK.
	Reply string `yaml:"reply"`
}

// CustomInbound says how to read a subscriber's message in a call to the hook. Format
// and Each are as in [CustomReceipt], and so is the way to name a value.
type CustomInbound struct {
	Format string `yaml:"format"`
	Each   string `yaml:"each"`
	// When has the values that mark a message. Without it, whatever has a sender
	// and a text and no receipt's status is one.
	When map[string]string `yaml:"when"`

	ID   string `yaml:"id"`
	From string `yaml:"from"`
	To   string `yaml:"to"`
	Text string `yaml:"text"`
	// AddPlus says that the provider writes international numbers without their plus.
	AddPlus bool `yaml:"add_plus"`

	// These three are for a provider that posts a long message part by part.
	ConcatRef   string `yaml:"concat_ref"`
	ConcatPart  string `yaml:"concat_part"`
	ConcatTotal string `yaml:"concat_total"`

	// Reply is the body with which the hook answers. Default: that for receipts.
	Reply string `yaml:"reply"`
}
