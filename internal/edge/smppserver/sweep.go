package smppserver

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/wait"
)

const (
	// answerTime is how long a bind must outlast an answer for the client to have it.
	answerTime = time.Second
	// A closed text is left to the replica that closed it for ownTime.
	ownTime     = 5 * time.Second
	sweepEvery  = 2 * time.Second
	maxAnswered = 16 << 10
	// sweepers is how many texts are seen to at once.
	sweepers = 16
)

// answered is a text whose job was published at a time, just before its last answer.
type answered struct {
	key key
	id  string
	at  time.Time
}

// tidy takes the texts that this replica has published out of the table, until ctx ends.
// One stays if the client may lack an answer, and so may repeat a part.
func (j *joiner) tidy(ctx context.Context) {
	allHeard := func(t *text) bool {
		return !slices.ContainsFunc(t.Parts, func(p part) bool { return !j.heard(p.Bind) })
	}
	// At a stop the rest is seen to at once, for as long as that is quick.
	work, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	var wg sync.WaitGroup
	for range sweepers {
		wg.Go(func() {
			for ctx.Err() == nil || len(j.answered) > 0 && work.Err() == nil {
				select {
				case a := <-j.answered:
					wait.Sleep(ctx, time.Until(a.at.Add(answerTime)))
					_ = j.finish(work, a.key, a.id, allHeard) // or else sweep does
				case <-ctx.Done():
				}
			}
		})
	}
	<-ctx.Done()
	defer time.AfterFunc(sweepEvery, abort).Stop()
	wg.Wait()
}

// finish notes that a text's job is published, or forgets the text.
func (j *joiner) finish(ctx context.Context, k key, id string, forget func(*text) bool) error {
	return j.change(ctx, k, func(all texts) (texts, error) {
		switch t := all.byID(id); {
		case t != nil && forget(t):
			return all.without(t), nil
		case t != nil && t.Stage == closed:
			t.Stage = published
			return all, nil
		}
		return nil, errUnchanged
	})
}

// sweep measures the table and sees to the texts that are left in it, until ctx ends.
// Every replica does, since each step is safe to repeat.
func (j *joiner) sweep(ctx context.Context) {
	// While smsq was away no part could come, so that time does not count.
	var since time.Time
	failing := false
	wait.Every(ctx, sweepEvery, func() {
		if since.IsZero() || !j.Store.Connected() {
			since = j.Store.Now()
		}
		err := j.sweepOnce(ctx, since)
		if err != nil && !failing && ctx.Err() == nil && j.Store.Connected() {
			j.Log.Warn("cannot finish the long texts of SMPP clients; trying again", zap.Error(err))
		}
		failing = err != nil
	})
}

func (j *joiner) sweepOnce(ctx context.Context, since time.Time) error {
	entries, err := j.table.All(ctx)
	if err != nil {
		return err
	}
	found, sizes := map[key]texts{}, map[key]int{}
	for name, e := range entries {
		app, digest, _ := strings.Cut(name, ".")
		found[key{app, digest}], sizes[key{app, digest}] = e.Value, e.Value.size()
	}
	j.room.measured(sizes)

	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(sweepers)
	now, timeout := j.Store.Now(), j.Config.JoinTimeout
	for k, all := range found {
		for _, t := range all {
			switch age := now.Sub(t.At); {
			case ctx.Err() != nil:
			case t.Stage == open && min(age, now.Sub(since)) > timeout:
				group.Go(func() error { return j.giveUp(ctx, k, t) })
			case t.Stage == closed && age > ownTime:
				group.Go(func() error { return j.takeOver(ctx, k, t) })
			case t.Stage == published && (age > timeout || j.room.tight(k.app)):
				group.Go(func() error { return j.finish(ctx, k, t.Job.ID, func(*text) bool { return true }) })
			}
		}
	}
	return group.Wait()
}

// giveUp closes a text as it stands, unless a part has come since it was seen.
func (j *joiner) giveUp(ctx context.Context, k key, seen *text) error {
	var t *text
	err := j.change(ctx, k, func(all texts) (texts, error) {
		if t = all.byID(seen.Job.ID); t == nil || t.Stage != open || !t.At.Equal(seen.At) {
			t = nil
			return nil, errUnchanged
		}
		t.Stage = closed
		return all, nil
	})
	if err != nil || t == nil {
		return err
	}
	if !t.Canceled {
		j.Log.Warn("an SMPP client did not send every part of a long text, which is rejected",
			zap.String("app", k.app), zap.String("id", t.Job.ID), zap.Int("parts", len(t.Parts)))
	}
	return j.takeOver(ctx, k, t)
}

// takeOver publishes a closed text. No part can repeat one that is incomplete, so that goes at once.
func (j *joiner) takeOver(ctx context.Context, k key, t *text) error {
	if err := j.publish(ctx, t); err != nil {
		return err
	}
	return j.finish(ctx, k, t.Job.ID, func(t *text) bool { return !t.complete() })
}
