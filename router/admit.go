package router

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

// arrival is a job as it was published.
type arrival struct {
	data  []byte
	msgID string // the Nats-Msg-Id header
	birth string
	at    time.Time
}

// admit turns an arrival into a ticket whose state is its first event: queued,
// scheduled, or a final one.
func (in *Intake) admit(a arrival, now time.Time) *store.Ticket {
	table := in.Table()
	job, err := message.ParseJob(a.data, table.Region)
	refusal, _ := errors.AsType[*message.Error](err)
	if job.ID == "" {
		job.ID, refusal = idOf(a, refusal)
	}
	t := &store.Ticket{Job: job, Deadline: job.Deadline(a.at)}
	t.State.Event = message.Event{ID: job.ID, To: job.To, Tag: job.Tag, Metadata: job.Metadata}
	t.State.Birth = a.birth
	if refusal == nil {
		refusal = in.check(t, a.at)
	}
	if refusal == nil {
		refusal = in.route(t, table)
	}
	switch {
	case refusal != nil:
		t.State = t.State.End(message.Rejected, refusal)
	case job.SendAt.After(now):
		t.State = t.State.Next(message.Scheduled)
		t.State.SendAt = job.SendAt.UTC()
	case !t.Deadline.After(now):
		t.State = t.State.End(message.Expired, &message.Error{Reason: message.ReasonExpired, Message: "its time had run out when smsq read it"})
	default:
		t.State = t.State.Next(message.Queued)
	}
	return t
}

// idOf names a job that has no id of its own. A generated id follows from the
// arrival, so that a redelivery finds the same job.
func idOf(a arrival, refusal *message.Error) (string, *message.Error) {
	if len(a.msgID) > message.MaxIDSize || !utf8.ValidString(a.msgID) {
		refusal = &message.Error{Reason: message.ReasonInvalidJob, Field: "id", Message: fmt.Sprintf(
			"the Nats-Msg-Id header stands in for the id, and must be UTF-8 of at most %d bytes", message.MaxIDSize)}
	} else if a.msgID != "" {
		return a.msgID, refusal
	}
	sum := sha256.Sum256([]byte(a.birth))
	return hex.EncodeToString(sum[:12]), refusal
}

// check finds what is wrong with a job that is well formed.
func (in *Intake) check(t *store.Ticket, received time.Time) *message.Error {
	switch {
	case t.Job.SendAt.Sub(received) > message.MaxSchedule:
		return &message.Error{Reason: message.ReasonInvalidJob, Field: "send_at", Message: "send_at is more than 35 days ahead"}
	case !t.Job.SendAt.IsZero() && !t.Deadline.After(t.Job.SendAt):
		return &message.Error{Reason: message.ReasonInvalidJob, Field: "expires_at", Message: "expires_at is not after send_at"}
	case in.OptedOut(t.Job.To):
		return &message.Error{Reason: message.ReasonOptedOut, Field: "to", Message: "the number has opted out"}
	}
	return nil
}

func (in *Intake) route(t *store.Ticket, table *Table) *message.Error {
	decision, refusal := table.Route(t.Job)
	if refusal != nil {
		return refusal
	}
	t.RouteFrom = t.Job.From != decision.From
	t.Job = decision.Apply(t.Job)
	choice, refusal := table.Choose(t.Job, t.Deadline, decision.Providers, in.Available)
	t.State.Provider, t.State.Parts, t.State.Encoding = choice.Provider, choice.Shape.Parts, choice.Shape.Encoding
	return refusal
}

// Apply returns the job as it is sent: with its sender, and transliterated if it asks for that.
func (d Decision) Apply(job message.Job) message.Job {
	job.From = d.From
	if job.Transliterate {
		job.Text = smstext.Transliterate(job.Text)
	}
	return job
}
