// Package smpp sends through any SMSC that speaks SMPP 3.4.
package smpp

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme"
)

var dialect = esme.Dialect{
	Errors:      errorTable,
	Causes:      causes,
	MaxName:     11, // all that an SMS has room for
	MinValidity: time.Second,
	MaxValidity: 30 * 24 * time.Hour,
}

// Provider is one account at an SMSC.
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

// CanFlash implements [providers.Flasher].
func (p *Provider) CanFlash() bool { return true }
