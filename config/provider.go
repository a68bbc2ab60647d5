package config

import (
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Provider is one account at a provider. Its Type decides which keys it takes.
type Provider struct {
	// Name is the provider's key in the file.
	Name string `yaml:"-"`
	// Type is smpp, rapporto, kcell, smscentre, keepsms, premium or http, or a vendor
	// that smsq has a description of: twilio, vonage, infobip, sinch, telnyx or plivo.
	Type     string `yaml:"type"`
	Password Secret `yaml:"password"`
	TLS      TLS    `yaml:"tls"`
	// Formerly lists earlier names, whose open jobs, receipts and hooks are this provider's.
	Formerly []string `yaml:"formerly"`

	Sending    `yaml:",inline"`
	SMPP       `yaml:",inline"`
	SMPPTables `yaml:",inline"`
	Web        `yaml:",inline"`
	Premium    `yaml:",inline"`
	Custom     `yaml:",inline"`
}

// sends reports whether jobs can be routed to the provider.
func (p Provider) sends() bool { return p.Type != "premium" }

// SpeaksSMPP reports whether the provider takes the SMPP keys.
func (p Provider) SpeaksSMPP() bool { return p.Type == "smpp" || p.Type == "rapporto" }

// Sending holds the keys of every provider that sends.
type Sending struct {
	From string `yaml:"from"`
	// Rate is in parts a second over all replicas. Zero means no limit.
	Rate float64 `yaml:"rate"`
	// RatePer is part (or empty), or submit where Rate and Burst count a long text
	// that goes whole as one.
	RatePer string `yaml:"rate_per"`
	// Burst is how many parts may go at once, over all replicas. Default: 2% of
	// Rate over SMPP and 4% over HTTP, and at least 1.
	Burst int `yaml:"burst"`
	// Connections is the number of slots over all replicas. Default: one for each host
	// over SMPP; over HTTP one for each 20 of Rate, from 1 to 4, and 4 without a Rate.
	Connections int `yaml:"connections"`
	// Window is the number of unanswered requests per connection. Default: 10
	// over SMPP, 8 over HTTP.
	Window int `yaml:"window"`

	// Receipts is true by default, unless the provider has no way to deliver them.
	Receipts bool `yaml:"receipts"`
	// ReceiptsPer is part (default), or message where one receipt speaks for all parts.
	ReceiptsPer    string        `yaml:"receipts_per"`
	ReceiptTimeout time.Duration `yaml:"receipt_timeout"` // default 25h
	// FixedReceiptTimeout says that the file set ReceiptTimeout. The default is longer
	// for a job that the provider keeps trying for longer.
	FixedReceiptTimeout bool          `yaml:"-"`
	ResponseTimeout     time.Duration `yaml:"response_timeout"` // default 30s
	InDoubt             string        `yaml:"in_doubt"`         // resend (default) or report
	Retry               Retry         `yaml:"retry"`
	// Errors overrides rows of the error table. A row may be just its action.
	Errors map[string]providers.Rule `yaml:"errors"`
	// Prices is nil if the provider has none.
	Prices *Prices `yaml:"prices"`
}

// DefaultSending returns the defaults that do not depend on a provider's type.
func DefaultSending() Sending {
	return Sending{
		Receipts: true, ReceiptsPer: "part", ReceiptTimeout: 25 * time.Hour,
		ResponseTimeout: 30 * time.Second, InDoubt: "resend",
		Retry: Retry{MaxAttempts: 5, Initial: time.Second, Max: 5 * time.Minute},
	}
}

// Retry is the back-off between attempts.
type Retry struct {
	MaxAttempts int           `yaml:"max_attempts"` // default 5
	Initial     time.Duration `yaml:"initial"`      // default 1s
	Max         time.Duration `yaml:"max"`          // default 5m
}

// SMPP holds the keys of the types smpp and rapporto.
type SMPP struct {
	// Addr is host:port, or several of them with commas between. The file may give a list.
	Addr         string        `yaml:"addr"`
	SystemID     string        `yaml:"system_id"`
	SystemType   string        `yaml:"system_type"`
	ServiceType  string        `yaml:"service_type"`
	Bind         string        `yaml:"bind"`         // transceiver (default), pair or transmitter
	EnquireLink  time.Duration `yaml:"enquire_link"` // default 30s
	AddressRange string        `yaml:"address_range"`
	Validity     string        `yaml:"validity"`    // relative (or empty), absolute or none
	DestFormat   string        `yaml:"dest_format"` // international (or empty), or national
	// DestCountry is the country whose numbers go in national form. Default: the
	// default region. If it is empty, all do.
	DestCountry string `yaml:"dest_country"`
	// Concat is udh, sar or payload. Default: udh, and payload for rapporto.
	Concat          string           `yaml:"concat"`
	DefaultAlphabet message.Encoding `yaml:"default_alphabet"` // gsm7 (default), latin1 or ascii
	// ReceiptID is same (default), hex-to-decimal or decimal-to-hex.
	ReceiptID string `yaml:"receipt_id"`
	// IgnoreReceiptAddress is for an SMSC whose receipts carry a number that is not the
	// subscriber's.
	IgnoreReceiptAddress bool `yaml:"ignore_receipt_address"`
	// InboundTimeout is how long the parts of an inbound message wait for the
	// rest. Default 2m.
	InboundTimeout time.Duration `yaml:"inbound_timeout"`

	// TON and NPI are inferred where these are nil.
	SourceTON *uint8 `yaml:"source_ton"`
	SourceNPI *uint8 `yaml:"source_npi"`
	DestTON   *uint8 `yaml:"dest_ton"`
	DestNPI   *uint8 `yaml:"dest_npi"`
}

// Hosts returns the addresses in Addr.
func (s SMPP) Hosts() []string { return strings.Split(strings.ReplaceAll(s.Addr, " ", ""), ",") }

// SMPPTables holds the keys of the types smpp and rapporto that are mappings.
type SMPPTables struct {
	// TLVs go with each submit.
	TLVs message.TLVs `yaml:"tlvs"`
	// ReceiptStates gives the SMSC's words for a state their meaning.
	ReceiptStates map[string]message.Status `yaml:"receipt_states"`
	// ReceiptReasons explains the error codes of receipts. With the code "default",
	// it replaces the built-in table.
	ReceiptReasons map[string]message.Reason `yaml:"receipt_reasons"`
}

// Web holds the keys of the providers that speak HTTP.
type Web struct {
	URL   Secret `yaml:"url"`
	Login string `yaml:"login"`
	// PollInterval is 10s by default, and 5m for a provider that has a HookURL.
	PollInterval time.Duration `yaml:"poll_interval"`
	// Timezone is that of the provider's times. Default: Asia/Almaty for kcell,
	// Europe/Kyiv for smscentre.
	Timezone  *time.Location `yaml:"timezone"`
	HookToken Secret         `yaml:"hook_token"`
	// HookURL is <http.public_url>/hooks/<name>/<hook_token>, if both are set.
	HookURL Secret `yaml:"-"`

	// SigningKey checks the signatures of callbacks, where they have a key of their own.
	SigningKey Secret `yaml:"signing_key"`
	// Account is the account's id, where Login is that of an API key. Default: Login.
	Account string `yaml:"account"`
	// SenderPool is the id of a set of senders that is kept at the provider.
	SenderPool string `yaml:"sender_pool"`

	// Charset of smscentre's requests: utf-8 (default) or windows-1251.
	Charset string `yaml:"charset"`
	// Inbound makes smscentre fetch subscribers' messages. Default true.
	Inbound bool `yaml:"inbound"`
	// Trsec lets keepsms replace the accented letters that GSM-7 lacks.
	Trsec bool `yaml:"trsec"`
}

// Premium holds the keys of the type premium, which also takes hook_token.
type Premium struct {
	Secret Secret `yaml:"secret"`
	// ReplyTimeout bounds the wait for the application. Default and at most 25s.
	ReplyTimeout time.Duration `yaml:"reply_timeout"`
	// ErrorText goes to the subscriber if the application is silent. It has a default.
	ErrorText string `yaml:"error_text"`
}
