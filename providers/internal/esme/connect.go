package esme

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/providers"
)

const (
	// hostPatience is how long a host may take over a bind while another is left to try.
	hostPatience = 5 * time.Second
	// homeEvery is the longest pause between two tries of a slot's own host.
	homeEvery = 10 * time.Second
	// alreadyBound is also how an SMSC says that the account has no bind to spare.
	alreadyBound = "0x05"
)

type deliverFunc = func(context.Context, *smpp.Message) error

// ConnectSlot binds to the slot's own host, or else to the next that will have it.
// The hosts are dealt to the slots in turn, so that each has a bind for its receipts.
func (p *Provider) ConnectSlot(ctx context.Context, slot int, inbox providers.Inbox) (providers.Conn, error) {
	deliver := func(ctx context.Context, m *smpp.Message) error { return p.receive(ctx, m, inbox) }
	var failures error
	own := slot % len(p.hosts)
	for i, host := range p.health.wellFirst(slices.Concat(p.hosts[own:], p.hosts[:own]), time.Now()) {
		c, err := p.connectSoon(ctx, host, len(p.hosts)-i, deliver)
		if err != nil {
			failures = also(failures, err)
			continue
		}
		if host != p.hosts[own] {
			p.bind.Log.Warn("bound to another of the account's hosts", zap.Int("slot", slot), zap.String("addr", host), zap.Error(failures))
			c.watching.Go(func() { c.awaitHome(p.hosts[own], deliver) })
		}
		return c, nil
	}
	return nil, failures
}

// Check binds to each host and unbinds. What the SMSC delivers meanwhile stays with it.
func (p *Provider) Check(ctx context.Context) (_ providers.Account, failures error) {
	for i, host := range p.hosts {
		c, err := p.connectSoon(ctx, host, len(p.hosts)-i, func(context.Context, *smpp.Message) error { return errors.New("only checking") })
		if err != nil {
			failures = also(failures, err)
			continue
		}
		c.Close(ctx)
	}
	return providers.Account{}, failures
}

// also is errors.Join on one line.
func also(earlier, err error) error {
	if earlier == nil {
		return err
	}
	return fmt.Errorf("%w; %w", earlier, err)
}

// connectSoon leaves time for the rest of the hosts, of which this is the first.
func (p *Provider) connectSoon(ctx context.Context, host string, hostsLeft int, deliver deliverFunc) (*conn, error) {
	if hostsLeft > 1 {
		patience := hostPatience
		if deadline, ok := ctx.Deadline(); ok {
			patience = min(patience, time.Until(deadline)/time.Duration(hostsLeft))
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	return p.connect(ctx, host, deliver)
}

func (p *Provider) connect(ctx context.Context, host string, deliver deliverFunc) (*conn, error) {
	modes := []smpp.Mode{smpp.Transceiver}
	switch p.cfg.Bind {
	case "pair":
		modes = []smpp.Mode{smpp.Transmitter, smpp.Receiver}
	case "transmitter":
		modes = []smpp.Mode{smpp.Transmitter}
	}
	settings := p.bind
	settings.Addr, settings.Deliver = host, deliver

	c := &conn{provider: p, host: host}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	for _, mode := range modes {
		s, err := smpp.Bind(ctx, mode, settings)
		if err != nil {
			c.Close(ctx)
			return nil, p.bindError(host, err)
		}
		c.binds = append(c.binds, s)
		context.AfterFunc(s.Context(), func() { c.cancel(context.Cause(s.Context())) })
	}
	return c, nil
}

func (p *Provider) bindError(host string, err error) error {
	status, refused := errors.AsType[smpp.Status](err)
	switch {
	case !refused:
		return err
	case len(p.hosts) > 1:
		return fmt.Errorf("bind to %s: %w", host, p.dialect.Errors.Error(status.Code()))
	}
	return p.dialect.Errors.Error(status.Code())
}

// awaitHome ends a connection to a stand-in once the slot's own host takes binds
// again, because that host may hold receipts which it gives to no other.
func (c *conn) awaitHome(home string, deliver deliverFunc) {
	p := c.provider
	for wait.Sleep(c.ctx, min(p.cfg.EnquireLink, homeEvery)) {
		if p.health.rests(home, time.Now()) {
			continue
		}
		trial, err := p.connect(c.ctx, home, deliver)
		if err == nil {
			trial.Close(c.ctx)
		} else if refusal, ok := errors.AsType[*providers.Error](err); !ok || refusal.Code != alreadyBound {
			continue
		}
		c.cancel(fmt.Errorf("the slot returns to its own host, %s", home))
	}
}
