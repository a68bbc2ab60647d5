package store

import (
	"encoding/json"
	"fmt"
	"math/bits"
	"strconv"
	"time"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/message"
)

// Ticket is an accepted job on its way: all that is needed to send it, and its
// state as the last holder knew it. That state may be out of date, and a job may
// have two tickets; the compare-and-set on the state sorts both out.
type Ticket struct {
	Job message.Job `json:"job"`
	// RouteFrom says that the job's sender is its route's, not its own.
	RouteFrom bool      `json:"route_from,omitempty"`
	Deadline  time.Time `json:"deadline"`
	State     State     `json:"state"`
}

// Published returns the job with the sender that its producer gave it.
func (t *Ticket) Published() message.Job {
	job := t.Job
	if t.RouteFrom {
		job.From = ""
	}
	return job
}

// slim returns the ticket without the fields that its job and its event share.
func (t Ticket) slim() Ticket {
	t.Job.ID, t.Job.To, t.Job.Tag, t.Job.Metadata = "", "", "", nil
	return t
}

// fill undoes slim.
func (t *Ticket) fill() {
	t.Job.ID, t.Job.To, t.Job.Tag, t.Job.Metadata = t.State.ID, t.State.To, t.State.Tag, t.State.Metadata
}

// lenient has the faster decoder take all that encoding/json writes: metadata is
// the producer's, and may repeat a name.
var lenient = jsonv2.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

// DecodeTicket reads a ticket that came from a queue or a timer.
func DecodeTicket(data []byte) (*Ticket, error) {
	t := new(Ticket)
	if err := jsonv2.Unmarshal(data, t, lenient); err != nil {
		return nil, fmt.Errorf("unreadable ticket: %w", err)
	}
	t.fill()
	return t, nil
}

// ShortWait is the longest wait that a ticket spends in its queue. For a longer
// one it goes to a timer, since the server tracks each delayed redelivery.
const ShortWait = 5 * time.Second

// WakeAt returns when the ticket next needs attention.
func (t *Ticket) WakeAt() time.Time {
	if due := t.State.Due(); due.Before(t.Deadline) {
		return due
	}
	return t.Deadline
}

// StartForward stores a copy of the ticket where its state says that it belongs.
func (s *Store) StartForward(t *Ticket) Write {
	slim := t.slim()
	data, err := json.Marshal(&slim)
	if err != nil {
		return Write{err: err}
	}
	if at := t.WakeAt(); t.State.Status == message.Scheduled || time.Until(at) > ShortWait {
		return s.writer.start(&nats.Msg{Subject: s.timerSubject(t.State), Data: data, Header: nats.Header{
			"Nats-Schedule":        {"@at " + at.UTC().Format(time.RFC3339Nano)},
			"Nats-Schedule-Target": {s.private("timer.due")},
		}})
	}
	lane := s.laneSubject(t.State.Provider, t.Job.Priority.Level())
	return s.writer.start(&nats.Msg{Subject: lane + strconv.FormatInt(shelf(t.Deadline, time.Now()), 10), Data: data})
}

func (s *Store) timerSubject(state State) string {
	return s.private("timer.set." + strconv.FormatUint(state.Seq, 10))
}

// laneSubject is the start of the subjects of one provider and priority.
func (s *Store) laneSubject(provider string, level int) string {
	return s.private("queue." + provider + "." + strconv.Itoa(level) + ".")
}

// shelf rounds a deadline up to a Unix second: the next one if it is near, and by
// up to a minute if it is far. It ends a queued ticket's subject, so the subject
// counts show what has expired, without a read or a timer for each job.
func shelf(deadline, now time.Time) int64 {
	left := uint64(max(deadline.Sub(now)/time.Second, 0))
	step := int64(1) << min(bits.Len64(left/256), 6)
	return (deadline.Unix()/step + 1) * step
}
