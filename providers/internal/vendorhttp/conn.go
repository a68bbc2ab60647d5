package vendorhttp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/smsq-io/smsq/providers"
)

// sendFunc is an adapter's providers.Conn.Send.
type sendFunc func(ctx context.Context, batch []providers.Submit) []providers.Result

// FailAll returns the results of a batch of n submits that failed as a whole.
func FailAll(n int, err *providers.Error) []providers.Result {
	results := make([]providers.Result, n)
	for i := range results {
		own := *err
		results[i].Err = &own
	}
	return results
}

// Connect checks that the host takes a connection, without making a request. The
// Conn sends with send, and is done after a request that could not leave, so that
// a provider that is down looks like a dropped bind.
func (c *Client) Connect(ctx context.Context, send sendFunc) (providers.Conn, error) {
	if err := c.reach(ctx); err != nil {
		return nil, fmt.Errorf("cannot connect: %w", err)
	}
	life, end := context.WithCancelCause(context.Background())
	return &conn{client: c, send: send, life: life, end: end}, nil
}

var defaultPorts = map[string]string{"http": "80", "https": "443", "socks5": "1080", "socks5h": "1080"}

// reach dials the first hop, which is the proxy if there is one.
func (c *Client) reach(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()

	proxy, err := c.transport.Proxy(&http.Request{URL: c.endpoint})
	if err != nil {
		return errors.New("the environment names a proxy that cannot be used")
	}
	hop := cmp.Or(proxy, c.endpoint)
	dial := c.transport.DialContext
	if proxy == nil && hop.Scheme == "https" {
		dial = (&tls.Dialer{Config: c.transport.TLSClientConfig}).DialContext
	}
	probe, err := dial(ctx, "tcp", net.JoinHostPort(hop.Hostname(), cmp.Or(hop.Port(), defaultPorts[hop.Scheme])))
	if err != nil {
		return err
	}
	probe.Close()
	return nil
}

type conn struct {
	client *Client
	send   sendFunc
	life   context.Context
	end    context.CancelCauseFunc
}

func (c *conn) Send(ctx context.Context, batch []providers.Submit) []providers.Result {
	if c.Err() != nil {
		return FailAll(len(batch), providers.NotSent("the connection is closed"))
	}
	results := c.request(ctx, batch, time.Now().Add(splitFor))
	for _, r := range results {
		// A caller that gave up says nothing about the provider.
		if r.Err != nil && r.Err.Action == providers.Unsent && ctx.Err() == nil {
			c.end(errors.New(r.Err.Message))
			break
		}
	}
	return results
}

func (c *conn) Done() <-chan struct{} { return c.life.Done() }

func (c *conn) Err() error { return context.Cause(c.life) }

// Close lets open requests finish: to cut them off would put them in doubt.
func (c *conn) Close(context.Context) {
	c.end(net.ErrClosed)
	c.client.transport.CloseIdleConnections()
}
