package client

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/message"
)

// NATS does not answer a publish that is not permitted, nor one that reaches some
// subscriber and no stream. So silence on the express subject counts as a refusal, and
// the job goes to the ordinary one as well. If both store it, smsq drops the second as
// it does any repeated id: every job has its id before it first leaves.
const (
	// expressPatience is how long silence lasts before that.
	expressPatience = 250 * time.Millisecond
	// expressGrace is how long the express subject has if the ordinary one refuses the job.
	expressGrace = 2 * time.Second
	// expressRest is how long an express subject that leads nowhere is left alone.
	expressRest = 30 * time.Second
)

func (c *Client) goesExpress(job message.Job) bool {
	missed := c.expressMissed.Load()
	return job.Priority.Level() >= message.High.Level() && (missed == nil || time.Since(*missed) > expressRest)
}

// pipeline publishes jobs without waiting, and gives their results in order.
type pipeline struct {
	client *Client
	js     jetstream.JetStream
	window []*publish
}

// publish is a job on its way to a stream. A try is nil unless it was made.
type publish struct {
	id                string
	data              []byte
	began             time.Time
	express, ordinary *try
	// err is why it never left.
	err error
}

func (c *Client) newPipeline(options ...jetstream.JetStreamOpt) (*pipeline, error) {
	js, err := jetstream.New(c.nc, options...)
	return &pipeline{client: c, js: js}, err
}

func (l *pipeline) close() { l.js.CleanupPublisher() }

// add publishes a job.
func (l *pipeline) add(ctx context.Context, job message.Job) {
	job = l.client.named(job)
	p := &publish{id: job.ID, began: time.Now()}
	l.window = append(l.window, p)
	switch p.data, p.err = encode(job); {
	case p.err != nil:
	case ctx.Err() != nil:
		p.err = l.client.notStored(ctx.Err())
	case l.client.goesExpress(job):
		p.express = l.start(l.client.prefix.Express(), p.data, jetstream.WithRetryAttempts(0))
	default:
		p.ordinary = l.start(l.client.prefix.Send(), p.data)
	}
}

// next waits for the result of the oldest job.
func (l *pipeline) next(ctx context.Context) (id string, err error) {
	p := l.window[0]
	if err = p.err; err == nil {
		err = l.client.notStored(l.settle(ctx, p))
	}
	l.window = l.window[1:]
	return p.id, err
}

func (l *pipeline) settle(ctx context.Context, p *publish) error {
	if p.express == nil {
		return p.ordinary.wait(ctx)
	}
	if p.ordinary == nil {
		if err := p.express.waitFor(ctx, expressPatience); err == nil || ctx.Err() != nil {
			return err
		}
		l.fallBack()
	}
	if err := p.ordinary.wait(ctx); err != nil {
		if p.express.waitFor(ctx, expressGrace-time.Since(p.began)) == nil {
			return nil
		}
		return err
	}
	// Only now is it plain that the silence was not that of a slow or absent server.
	// A full stream is not remembered: it says so at once, and soon has room again.
	silent := !p.express.answered() && time.Since(p.began) >= expressPatience
	if silent || errors.Is(p.express.err, jetstream.ErrNoStreamResponse) {
		l.client.expressMissed.Store(new(time.Now()))
	}
	return nil
}

// fallBack publishes on the ordinary subject every job that the express one has not
// stored. Taking them all at once keeps their order, and spends the patience once.
func (l *pipeline) fallBack() {
	for i, p := range l.window {
		if p.express != nil && p.ordinary == nil && (i == 0 || !p.express.answered() || p.express.err != nil) {
			p.ordinary = l.start(l.client.prefix.Send(), p.data)
		}
	}
}

// try is one publish on one subject.
type try struct {
	// ack is nil once err is the answer.
	ack jetstream.PubAckFuture
	err error
}

func (l *pipeline) start(subject string, data []byte, options ...jetstream.PublishOpt) *try {
	ack, err := l.js.PublishAsync(subject, data, options...)
	if err != nil {
		return &try{err: err}
	}
	return &try{ack: ack}
}

// answered reports whether the answer has come, and does not wait for it.
func (t *try) answered() bool {
	if t.ack != nil {
		select {
		case <-t.ack.Ok():
			t.ack = nil
		case t.err = <-t.ack.Err():
			t.ack = nil
		default:
		}
	}
	return t.ack == nil
}

// wait returns the answer, or the context's error if that ends first.
func (t *try) wait(ctx context.Context) error {
	if !t.answered() {
		select {
		case <-t.ack.Ok():
		case t.err = <-t.ack.Err():
		case <-ctx.Done():
			return ctx.Err()
		}
		t.ack = nil
	}
	return t.err
}

func (t *try) waitFor(ctx context.Context, d time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	return t.wait(ctx)
}
