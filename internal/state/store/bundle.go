package store

import (
	"bytes"
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/job"
)

// A record costs the server as much to store, deliver and remove as a ticket's worth of
// bytes many times over. So from format 2 on, ordinary tickets that come together go into
// their queue as a bundle: one record with a line for each. Its subject ends in their
// number, so that the subject counts still say how many wait.
const (
	// BundleSize is the number of tickets in a bundle.
	BundleSize = 16
	// maxBundled is the size of the largest ticket in one, which then fits any max_payload.
	maxBundled = minPayload / BundleSize * 3 / 4
)

// ForwardAll stores the tickets of waiting jobs where they belong, and returns an error
// or nil for each. bundles says whose queues move fast enough for bundles, each of which
// is in one replica's hands.
func (ts Tickets) ForwardAll(ctx context.Context, tickets []*job.Ticket, bundles func(provider string) bool) []error {
	type sent struct {
		Write
		tickets []int
	}
	type gathering struct {
		subject string
		tickets []int
		lines   [][]byte
	}
	var writes []sent
	var all []*gathering
	bySubject, now, errs := map[string]*gathering{}, ts.s.Now(), make([]error, len(tickets))
	for i, t := range tickets {
		provider := t.State.Provider
		line, err := encodeTicket(t)
		if errs[i] = err; err != nil {
			continue
		}
		ordinary := !t.WaitsLong(now) && ClassOf(t.Job.Priority.Level()) != Express
		if !ordinary || len(line) > maxBundled || !ts.s.Current() || !bundles(provider) {
			writes = append(writes, sent{ts.startAlone(t, provider, line, now), []int{i}})
			continue
		}
		subject := ts.queueSubject(t, provider, now)
		g := bySubject[subject]
		if g == nil {
			g = &gathering{subject: subject}
			bySubject[subject], all = g, append(all, g)
		}
		if g.tickets, g.lines = append(g.tickets, i), append(g.lines, line); len(g.lines) == BundleSize {
			bundle := &nats.Msg{Subject: subject + "-" + strconv.Itoa(BundleSize), Data: bytes.Join(g.lines, []byte("\n"))}
			writes, g.tickets, g.lines = append(writes, sent{ts.s.writer.start(bundle), g.tickets}), nil, g.lines[:0]
		}
	}
	for _, g := range all {
		for n, line := range g.lines {
			writes = append(writes, sent{ts.s.writer.start(&nats.Msg{Subject: g.subject, Data: line}), g.tickets[n : n+1]})
		}
	}
	for _, w := range writes {
		_, err := w.Wait(ctx)
		for _, i := range w.tickets {
			errs[i] = err
		}
	}
	return errs
}

func lines(record []byte) [][]byte { return bytes.Split(record, []byte("\n")) }

// bundle is a delivered record of which not every ticket is settled yet.
type bundle struct {
	record *Delivery

	mu   sync.Mutex
	open int
	// again says that some ticket is to come again, and delay is the longest that one asked for.
	again bool
	delay time.Duration
}

// Tickets returns a delivery for each ticket in a queue's record. The record is settled
// once all of them are. If one is to come again, they all do, which is as after a crash.
func (d *Delivery) Tickets() []*Delivery {
	if bytes.IndexByte(d.Data, '\n') < 0 {
		return []*Delivery{d}
	}
	all := lines(d.Data)
	b, each, tickets := &bundle{record: d, open: len(all)}, make([]Delivery, len(all)), make([]*Delivery, len(all))
	for i, line := range all {
		each[i], tickets[i] = *d, &each[i]
		each[i].Data, each[i].bundle = line, b
	}
	return tickets
}

func (b *bundle) settle(again bool, delay time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.open, b.again, b.delay = b.open-1, b.again || again, max(b.delay, delay)
	switch {
	case b.open > 0:
	case b.again:
		b.record.Again(b.delay)
	default:
		b.record.Ack()
	}
}
