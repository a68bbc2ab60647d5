package apps

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/message"
)

const storeTimeout = 10 * time.Second

// Send checks jobs, and returns once all are stored. If one is refused, it stores none
// and returns a [*message.Error]. Otherwise an error is [client.ErrFull] or
// [client.ErrUnavailable], and some may be stored; repeating them under their ids is safe.
func (s *Set) Send(ctx context.Context, a *App, jobs ...message.Job) error {
	checked := make([]message.Job, len(jobs))
	for i, j := range jobs {
		var refusal *message.Error
		if checked[i], refusal = s.Check(a, j); refusal != nil {
			return refusal
		}
	}
	_, err := s.Store(ctx, checked)
	return err
}

// Check returns a job as it would be stored, or says why it would not be.
func (s *Set) Check(a *App, j message.Job) (message.Job, *message.Error) {
	data, err := message.EncodeJob(j)
	if refusal, ok := errors.AsType[*message.Error](err); ok {
		return j, refusal
	}
	return s.Parse(a, data)
}

// Parse is Check for a job in JSON.
func (s *Set) Parse(a *App, data []byte) (message.Job, *message.Error) {
	j, err := message.ParseJob(data, s.roster.Load().region)
	if refusal, ok := errors.AsType[*message.Error](err); ok {
		return j, refusal
	}
	if time.Until(j.SendAt) > message.MaxSchedule {
		return j, &message.Error{Reason: message.ReasonInvalidJob, Field: "send_at",
			Message: fmt.Sprintf("send_at is more than %d days ahead", message.MaxSchedule/(24*time.Hour))}
	}
	return s.Renew(a).Admit(j)
}

// Outcome is what became of one job that was to be stored.
type Outcome struct {
	ID string `json:"id"`
	// Stored is false also where nobody can tell.
	Stored bool `json:"stored"`
}

// Store stores jobs that have come from Check or Parse. The error is the first job's that
// has one. There are no outcomes if none was tried.
func (s *Set) Store(ctx context.Context, jobs []message.Job) (outcomes []Outcome, first error) {
	if err := s.Ready(); err != nil && slices.ContainsFunc(jobs, func(j message.Job) bool { return j.App != "" || j.Campaign != "" }) {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	record := func(id string, err error) bool {
		outcomes, first = append(outcomes, Outcome{id, err == nil}), cmp.Or(first, err)
		return true
	}
	if len(jobs) == 1 {
		record(s.opts.Client.Send(ctx, jobs[0])) // spares the pipeline's subscription
	} else {
		s.opts.Client.SendAll(ctx, slices.Values(jobs))(record)
	}
	return outcomes, first
}

var errNotYet = fmt.Errorf("%w: apps and campaigns work once this replica has started and none of the first release is left", client.ErrUnavailable)

// Ready returns [client.ErrUnavailable] while a replica of the first release may be at
// work. That would reject an app's job, and answer its questions about jobs of no app.
func (s *Set) Ready() error {
	if !s.opts.Current() {
		return errNotYet
	}
	return nil
}
