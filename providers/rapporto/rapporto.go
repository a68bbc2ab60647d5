// Package rapporto sends push notifications through Rapporto's SMPP service.
package rapporto

import (
	"context"
	"regexp"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme"
)

var dialect = esme.Dialect{
	Errors:       errorTable,
	Causes:       causes,
	MaxName:      20, // a push is not held to the 11 of an SMS
	MaxChars:     1000,
	MaxOctets:    2048,
	MaxParts:     16, // what MaxOctets comes to in UCS-2
	MaxShort:     254,
	Latin1Coding: 3,
	MinValidity:  30 * time.Second,
	MaxValidity:  24 * time.Hour,
	WrongConcat:  0x500,
	TLVs:         ptag,
}

// Provider is one account at Rapporto.
type Provider struct{ esme *esme.Provider }

// New returns the provider that cfg describes. It does not connect.
func New(cfg config.Provider, log *zap.Logger) (*Provider, error) {
	p, err := esme.New(cfg, dialect, log)
	if err != nil {
		return nil, err
	}
	return &Provider{p}, nil
}

// Prepare implements [providers.Sender].
func (p *Provider) Prepare(m providers.Message) (providers.Shape, error) { return p.esme.Prepare(m) }

// Connect implements [providers.Sender].
func (p *Provider) Connect(ctx context.Context, inbox providers.Inbox) (providers.Conn, error) {
	return p.ConnectSlot(ctx, 0, inbox)
}

// ConnectSlot implements [providers.MultiHost].
func (p *Provider) ConnectSlot(ctx context.Context, slot int, inbox providers.Inbox) (providers.Conn, error) {
	return p.esme.ConnectSlot(ctx, slot, inbox)
}

// Check implements [providers.Checker] by binding and unbinding.
func (p *Provider) Check(ctx context.Context) (providers.Account, error) { return p.esme.Check(ctx) }

const tagPtag = 0x1411

var validPtag = regexp.MustCompile(`^[0-9a-zA-Z-]{1,50}$`)

// ptag labels a message in Rapporto's reports with the job's tag, or else its id.
// A label that Rapporto would refuse is not worth failing the job for.
func ptag(m providers.Message) []smpp.TLV {
	for _, label := range [...]string{m.Tag, strings.TrimPrefix(m.ID, m.App+":")} {
		if validPtag.MatchString(label) {
			return []smpp.TLV{{Tag: tagPtag, Value: []byte(label)}}
		}
	}
	return nil
}
