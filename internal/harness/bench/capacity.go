//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

func capacity(ctx context.Context, o options) error {
	_, err := measure(ctx, o.runs, o.onStage("smsq", plain, func(ctx context.Context, s stage) ([]figure, error) {
		if err := awaitBinds(ctx, s.smsc, 1); err != nil {
			return nil, err
		}
		c, err := spend(s, func() (time.Time, error) {
			if err := s.feed(ctx, o.count, o.count); err != nil {
				return time.Time{}, err
			}
			return s.tally.finish(ctx)
		})
		if err != nil {
			return nil, err
		}
		log, logErr := s.logSize(ctx)
		trims, trimsErr := s.trims(ctx)
		first := s.tally.job(0)
		if err := errors.Join(logErr, trimsErr, s.checkTrimmed(ctx, first.ID), s.checkTimeline(ctx, first), s.checkRepeat(ctx, first)); err != nil {
			return nil, err
		}
		return append([]figure{
			{logEach, log / float64(o.count)},
			{roundTrips, c.perSecond(o.count)},
			{cpuEach, microsEach(c.CPU, o.count)},
			{peakMemory, float64(c.PeakMemory) / mib},
		}, trims.figures()...), nil
	}))
	if err == nil {
		fmt.Println("All were delivered. The first has left the status stream, its whole timeline answers, and its id sends nothing again.")
	}
	return err
}

// checkTrimmed fails unless only the history can know a job.
func (s *smsq) checkTrimmed(ctx context.Context, id string) error {
	status, err := s.js.Stream(ctx, subject.Default.Stream("STATUS"))
	if err != nil {
		return err
	}
	switch _, err := status.GetLastMsgForSubject(ctx, subject.Default.Status("", id)); {
	case err == nil:
		return errors.New("the first job is still in the status stream; raise -count or lower -max-bytes")
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return nil
	default:
		return err
	}
}

// checkTimeline fails unless smsq tells each step of a job that was delivered.
func (s *smsq) checkTimeline(ctx context.Context, job message.Job) error {
	timeline, err := client.New(s.nc).Status(ctx, job.ID)
	if err != nil {
		return fmt.Errorf("the status of %s: %w", job.ID, err)
	}
	var steps []message.Status
	for _, e := range timeline.History {
		steps = append(steps, e.Status)
	}
	want := []message.Status{message.Queued, message.Sending, message.Submitted, message.Delivered}
	if timeline.Status != message.Delivered || timeline.To != job.To || !slices.Equal(steps, want) {
		return fmt.Errorf("%s is %s to %s after %v; want it to %s after %v", job.ID, timeline.Status, timeline.To, steps, job.To, want)
	}
	return nil
}

// checkRepeat publishes a job again, and waits until smsq has dropped it. Should it
// be sent all the same, the tally's verdict says so.
func (s *smsq) checkRepeat(ctx context.Context, job message.Job) error {
	const metric = "smsq_repeated_jobs_total"
	before, err := s.Gauge(ctx, metric)
	if err != nil {
		return err
	}
	if _, err := client.New(s.nc).Send(ctx, job); err != nil {
		return err
	}
	return rig.Until(ctx, patience, "the repeat of "+job.ID+" to be dropped", func() bool {
		now, err := s.Gauge(ctx, metric)
		return err == nil && now > before
	})
}
