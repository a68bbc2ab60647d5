// Package esme is the provider behind the types smpp and rapporto. (An ESME is
// SMPP's word for the client.) It turns messages into submits, and what the SMSC
// delivers into receipts and inbound messages; a [Dialect] holds what differs
// from one SMSC to the next.
package esme

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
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
	// Latin1Coding is the data_coding of Latin-1 text.
	Latin1Coding uint8

	MinValidity, MaxValidity time.Duration
	// WrongConcat is the status that asks for the other way of concatenation, if
	// there is one.
	WrongConcat smpp.Status
	// TLVs, if set, returns the vendor's own parameters for a submit.
	TLVs func(providers.Message) []smpp.TLV
}

// Provider is one account at an SMSC.
type Provider struct {
	cfg     config.Provider
	dialect Dialect
	bind    smpp.Config
	concat  *concat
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
	if strings.Contains(cfg.SystemID+string(cfg.Password)+cfg.SystemType+cfg.ServiceType, "\x00") {
		return nil, errors.New("system_id, password, system_type and service_type cannot hold a NUL")
	}
	if _, err := sourceAddress(cfg.From, dialect.MaxName); err != nil {
		return nil, fmt.Errorf("from: %w", err)
	}
	return &Provider{
		cfg:     cfg,
		dialect: dialect,
		concat:  newConcat(cfg.Concat),
		bind: smpp.Config{
			Addr:        cfg.Addr,
			TLS:         tls,
			SystemID:    cfg.SystemID,
			Password:    string(cfg.Password),
			SystemType:  cfg.SystemType,
			Window:      cfg.Window,
			Timeout:     cfg.ResponseTimeout,
			EnquireLink: cfg.EnquireLink,
			Log:         log,
		},
	}, nil
}

// Connect binds as a transceiver, or as a receiver and a transmitter.
func (p *Provider) Connect(ctx context.Context, inbox providers.Inbox) (providers.Conn, error) {
	return p.connect(ctx, func(ctx context.Context, m *smpp.Message) error { return p.receive(ctx, m, inbox) })
}

// Check binds and unbinds. What the SMSC delivers meanwhile stays with the SMSC.
func (p *Provider) Check(ctx context.Context) (providers.Account, error) {
	c, err := p.connect(ctx, func(context.Context, *smpp.Message) error { return errors.New("only checking") })
	if err != nil {
		return providers.Account{}, err
	}
	c.Close(ctx)
	return providers.Account{}, nil
}

func (p *Provider) connect(ctx context.Context, deliver func(context.Context, *smpp.Message) error) (providers.Conn, error) {
	modes := []smpp.Mode{smpp.Transceiver}
	if p.cfg.Bind == "pair" {
		modes = []smpp.Mode{smpp.Transmitter, smpp.Receiver}
	}
	settings := p.bind
	settings.Deliver = deliver

	c := &conn{provider: p}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	for _, mode := range modes {
		s, err := smpp.Bind(ctx, mode, settings)
		if err != nil {
			c.Close(ctx)
			if status, refused := errors.AsType[smpp.Status](err); refused {
				return nil, p.dialect.Errors.Error(status.Code())
			}
			return nil, err
		}
		c.binds = append(c.binds, s)
		context.AfterFunc(s.Context(), func() { c.cancel(context.Cause(s.Context())) })
	}
	return c, nil
}

// conn is a slot's binds, of which the first submits. It is done when any is.
type conn struct {
	provider *Provider
	binds    []*smpp.Session
	ctx      context.Context
	cancel   context.CancelCauseFunc
}

func (c *conn) Done() <-chan struct{} { return c.ctx.Done() }
func (c *conn) Err() error            { return context.Cause(c.ctx) }

func (c *conn) Close(ctx context.Context) {
	for _, s := range c.binds {
		s.Close(ctx)
		c.cancel(context.Cause(s.Context()))
	}
}

func (c *conn) Send(ctx context.Context, batch []providers.Submit) []providers.Result {
	results := make([]providers.Result, len(batch))
	for i, s := range batch {
		results[i].ID, results[i].Err = c.submit(ctx, s)
	}
	return results
}

func (c *conn) submit(ctx context.Context, s providers.Submit) (string, *providers.Error) {
	p := c.provider
	m, problem := p.build(s)
	if problem != nil {
		return "", failover(problem.Reason, "", problem.Message)
	}
	id, err := c.binds[0].Submit(ctx, m)
	if err == nil {
		p.concat.accepted(s.Shape.Form)
		return id, nil
	}
	status, refused := errors.AsType[smpp.Status](err)
	switch {
	case errors.Is(err, smpp.ErrNotSent):
		return "", providers.NotSent(err.Error())
	case !refused:
		return "", providers.Unanswered(err.Error())
	case status == p.dialect.WrongConcat && !p.concat.refused(s.Shape.Form):
		return "", failover(message.ReasonInvalidRequest, status.Code(), "no other way of concatenation is left to try")
	}
	return "", p.dialect.Errors.Error(status.Code())
}

func failover(reason message.Reason, code, why string) *providers.Error {
	return &providers.Error{Code: code, Rule: providers.Rule{Action: providers.Failover, Reason: reason, Message: why}}
}
