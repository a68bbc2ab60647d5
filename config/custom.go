package config

import "github.com/smsq-io/smsq/message"

// Custom holds the keys of the type http, a provider described in the file alone.
// The adapter checks them and supplies their defaults.
type Custom struct {
	Request  CustomRequest  `yaml:"request"`
	Response CustomResponse `yaml:"response"`
	// Receipt is nil for a provider that posts no receipts.
	Receipt *CustomReceipt `yaml:"receipt"`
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
}

// CustomResponse says how to read the answer to a request. ID and Code are
// dotted paths for json and xml, and regular expressions with one group for text.
type CustomResponse struct {
	Format string `yaml:"format"` // json, xml or text
	ID     string `yaml:"id"`
	Code   string `yaml:"code"`
	// Accepted lists the codes that are no error.
	Accepted []string `yaml:"accepted"`
}

// CustomReceipt says how to read a call to the receipt hook. ID, Status and Code
// are parameter names for query and form, and dotted paths for json and xml.
type CustomReceipt struct {
	Format string `yaml:"format"` // query, form, json or xml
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
