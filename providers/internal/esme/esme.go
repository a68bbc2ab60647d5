// Package esme is the provider behind the types smpp and rapporto. (An ESME is
// SMPP's word for the client.) It turns messages into submits, and what the SMSC
// delivers into receipts and inbound messages; a [Dialect] holds what differs
// from one SMSC to the next.
package esme

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/providers"
)

// Dialect is a vendor's reading of SMPP.
type Dialect struct {
	// Errors classifies the command_status of binds and submits.
	Errors providers.Table
	// Causes explains the error codes of receipts.
	Causes map[int]Cause

	// MaxName is the length of the longest sender that is not a number.
	MaxName int
	// MaxChars, MaxOctets and MaxParts limit a text where they are not zero.
	MaxChars, MaxOctets, MaxParts int
	// MaxShort is how many octets short_message takes even if they need several
	// SMS. It applies where long texts go in message_payload.
	MaxShort int
	// Latin1Coding is the data_coding of Latin-1 text. Unless it is 0, the default
	// alphabet is never Latin-1.
	Latin1Coding uint8

	MinValidity, MaxValidity time.Duration
	// WrongConcat is the status that asks for the other way of concatenation, if
	// there is one.
	WrongConcat smpp.Status
	// TLVs, if set, returns the vendor's own parameters for a submit.
	TLVs func(providers.Message) []smpp.TLV
}

// unbindGrace is short of the time after which SMSCs stop waiting for an unbind_resp.
const unbindGrace = 2 * time.Second

// Provider is one account at an SMSC.
type Provider struct {
	cfg      config.Provider
	dialect  Dialect
	bind     smpp.Config // but for its address
	hosts    []string
	health   *health
	meanings meanings
	// tlvs are the account's, in order.
	tlvs   []smpp.TLV
	concat *concat
}

// New checks the settings that only SMPP can judge, and reads the TLS files.
func New(cfg config.Provider, dialect Dialect, log *zap.Logger) (*Provider, error) {
	overrides, err := canonicalCodes(cfg.Errors)
	if err != nil {
		return nil, err
	}
	dialect.Errors = dialect.Errors.With(overrides)
	tls, err := cfg.TLS.Client()
	if err != nil {
		return nil, err
	}
	if strings.Contains(cfg.SystemID+string(cfg.Password)+cfg.SystemType+cfg.ServiceType+cfg.AddressRange, "\x00") {
		return nil, errors.New("system_id, password, system_type, service_type and address_range cannot hold a NUL")
	}
	if _, err := sourceAddress(cfg.From, dialect.MaxName); err != nil {
		return nil, fmt.Errorf("from: %w", err)
	}
	meanings, err := newMeanings(cfg.SMPPTables, dialect.Causes)
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings() {
		log.Warn(warning)
	}
	return &Provider{
		hosts:    cfg.Hosts(),
		health:   newHealth(cfg.Hosts()),
		meanings: meanings,
		tlvs:     withTLVs(nil, cfg.TLVs),
		cfg:      cfg,
		dialect:  dialect,
		concat:   newConcat(cfg.Concat),
		bind: smpp.Config{
			TLS:          tls,
			SystemID:     cfg.SystemID,
			Password:     string(cfg.Password),
			SystemType:   cfg.SystemType,
			AddressRange: cfg.AddressRange,
			Grace:        unbindGrace,
			Window:       cfg.Window,
			Timeout:      cfg.ResponseTimeout,
			EnquireLink:  cfg.EnquireLink,
			Log:          log,
		},
	}, nil
}
