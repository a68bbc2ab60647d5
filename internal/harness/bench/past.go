//go:build linux

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/state/history"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// past is a history of delivered jobs. It is written straight into the log, which takes a
// fortieth of the time that sending them would.
type past struct{ jobs int }

const (
	// Each number has got perNumber jobs, far apart. There are so many campaigns, one after another.
	perNumber, campaigns = 5, 10
	// stepJobs take each of their four steps in one batch, and the next step in the next.
	// So batches are as large as at full speed, and a job is in as many as it can be.
	stepJobs = 2_500
)

func (p past) number(n int) string   { return recipientOf(n % (p.jobs / perNumber)) }
func (p past) campaign(n int) string { return fmt.Sprint("campaign-", n/(p.jobs/campaigns)) }

func (p past) event(n int, status message.Status, at time.Time) history.Outline {
	e := message.Event{
		ID: idOf(rig.MaxJobs + n), Status: status, Final: status == message.Delivered, Campaign: p.campaign(n), At: at,
		To: p.number(n), Provider: "smsc", Attempt: 1, Parts: 1, Encoding: message.GSM7,
	}
	if status == message.Submitted || e.Final {
		e.ProviderIDs = []string{strconv.Itoa(n)}
	}
	data, _ := json.Marshal(e)
	outline, _ := history.Cut(data)
	return outline
}

// write stores the history in the log of a replica that has sent nothing yet.
func (p past) write(ctx context.Context, s *smsq) error {
	steps := []message.Status{message.Queued, message.Sending, message.Submitted, message.Delivered}
	batches := (p.jobs+stepJobs-1)/stepJobs + len(steps) - 1
	at, seq := time.Now().UTC().Truncate(time.Second).Add(-time.Duration(batches)*time.Second), uint64(0)
	for batch := range batches {
		var events []history.Event
		for i := range stepJobs {
			for step, status := range steps {
				if n := (batch-step)*stepJobs + i; batch >= step && n < p.jobs {
					seq++
					events = append(events, history.Event{Seq: seq, Outline: p.event(n, status, at.Add(time.Duration(i*1000/stepJobs)*time.Millisecond))})
				}
			}
		}
		// A mark without a sequence covers none of the replica's own events.
		at = at.Add(time.Second)
		if _, err := s.js.Publish(ctx, subject.Default.Private("history"), history.Fold(history.Mark{Time: at}, events)); err != nil {
			return err
		}
	}
	return nil
}
