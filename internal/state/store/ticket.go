package store

import (
	"fmt"
	"time"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/job"
)

// Tickets is the queues and the timers in which open jobs wait.
type Tickets struct {
	s       *Store
	stagger *stagger
}

// StartForward stores a copy of a waiting job's ticket where it belongs: in the
// queue of the provider of that name, or in a timer. The server tracks each delayed
// redelivery, so only short waits are spent in a queue.
func (ts Tickets) StartForward(t *job.Ticket, provider string) Write {
	data, err := encodeTicket(t)
	if err != nil {
		return Write{err: err}
	}
	return ts.startAlone(t, provider, data, ts.s.Now())
}

// startAlone stores an encoded ticket in a record of its own.
func (ts Tickets) startAlone(t *job.Ticket, provider string, data []byte, now time.Time) Write {
	if t.WaitsLong(now) {
		return ts.startTimer(t, data, t.WakeAt())
	}
	return ts.s.writer.start(&nats.Msg{Subject: ts.queueSubject(t, provider, now), Data: data})
}

func encodeTicket(t *job.Ticket) ([]byte, error) { return appendTicket(make([]byte, 0, 512), slim(t)) }

// slim returns a ticket without the fields that its job and its event share.
func slim(t *job.Ticket) *job.Ticket {
	short := *t
	short.Job.ID, short.Job.To, short.Job.Tag, short.Job.Metadata = "", "", "", nil
	short.Job.App, short.Job.Campaign = "", ""
	return &short
}

// fill undoes slim.
func fill(t *job.Ticket) {
	t.Job.ID, t.Job.To, t.Job.Tag, t.Job.Metadata = t.State.ID, t.State.To, t.State.Tag, t.State.Metadata
	t.Job.App, t.Job.Campaign = t.State.App, t.State.Campaign
}

// lenient has the faster decoder take all that encoding/json writes: metadata is
// the producer's, and may repeat a name.
var lenient = jsonv2.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

// DecodeTicket reads a ticket that came from a queue or a timer.
func DecodeTicket(data []byte) (*job.Ticket, error) {
	t := new(job.Ticket)
	if err := jsonv2.Unmarshal(data, t, lenient); err != nil {
		return nil, fmt.Errorf("unreadable ticket: %w", err)
	}
	fill(t)
	return t, nil
}
