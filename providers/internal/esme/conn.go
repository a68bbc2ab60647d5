package esme

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// conn is a slot's binds, of which the first submits. It is done when any is.
type conn struct {
	provider *Provider
	host     string
	binds    []*smpp.Session
	ctx      context.Context
	cancel   context.CancelCauseFunc
	watching sync.WaitGroup
}

func (c *conn) Done() <-chan struct{} { return c.ctx.Done() }
func (c *conn) Err() error            { return context.Cause(c.ctx) }

func (c *conn) Close(ctx context.Context) {
	for _, s := range c.binds {
		s.Close(ctx)
		c.cancel(context.Cause(s.Context()))
	}
	c.watching.Wait()
}

func (c *conn) Send(ctx context.Context, batch []providers.Submit) []providers.Result {
	results := make([]providers.Result, len(batch))
	for i, s := range batch {
		results[i] = c.start(ctx, s).wait(ctx)
	}
	return results
}

// Start implements [providers.Pipeliner].
func (c *conn) Start(ctx context.Context, s providers.Submit) func() providers.Result {
	started := c.start(ctx, s)
	return func() providers.Result { return started.wait(ctx) }
}

// submission is a submit on its way, unless problem says why it is not.
type submission struct {
	conn    *conn
	shape   providers.Shape
	sent    smpp.Submission
	problem *message.Error
}

func (c *conn) start(ctx context.Context, s providers.Submit) submission {
	m, problem := c.provider.build(s)
	if problem != nil {
		return submission{problem: problem}
	}
	return submission{conn: c, shape: s.Shape, sent: c.binds[0].Submit(ctx, m)}
}

func (s submission) wait(ctx context.Context) providers.Result {
	if s.problem != nil {
		return providers.Result{Err: failover(s.problem.Reason, "", s.problem.Message)}
	}
	id, err := s.sent.Wait(ctx)
	c, p, result := s.conn, s.conn.provider, providers.Result{ID: id}
	if err == nil {
		p.concat.accepted(s.shape.Form)
	} else {
		result = providers.Result{Err: p.submitError(s.shape, err)}
	}
	if ctx.Err() == nil && p.health.note(c.host, result.Err, time.Now()) {
		c.cancel(fmt.Errorf("%s fails its submits, and rests while another host serves: %w", c.host, result.Err))
	}
	return result
}

func (p *Provider) submitError(shape providers.Shape, err error) *providers.Error {
	status, refused := errors.AsType[smpp.Status](err)
	switch {
	case errors.Is(err, smpp.ErrNotSent):
		return providers.NotSent(err.Error())
	case !refused:
		return providers.Unanswered(err.Error())
	case status == p.dialect.WrongConcat && (shape.Parts == 1 || !p.concat.refused(shape.Form)):
		return failover(message.ReasonInvalidRequest, status.Code(), "no other way of concatenation is left to try")
	}
	return p.dialect.Errors.Error(status.Code())
}

func failover(reason message.Reason, code, why string) *providers.Error {
	return &providers.Error{Code: code, Rule: providers.Rule{Action: providers.Failover, Reason: reason, Message: why}}
}
