package router

import (
	"context"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/quota"
	"github.com/smsq-io/smsq/internal/state/store"
)

// count holds a batch against a table's limits, before any of its events is stored. It
// rejects the jobs that are over one, and returns all that can go on. The others come
// again, so none gets through uncounted.
func (in *Intake) count(ctx context.Context, table *Table, batch []admission, now time.Time) ([]admission, error) {
	ctx, cancel := context.WithTimeout(ctx, store.AckWait/2)
	defer cancel()
	limited := table.limited(batch, now)
	limited, err := in.dropKnown(ctx, limited)
	verdicts := make([]quota.Verdict, len(limited))
	if err == nil {
		verdicts, err = in.Meter.Count(ctx, claims(limited))
	}
	for i, l := range limited {
		switch v := verdicts[i]; v.Outcome {
		case quota.Refused:
			l.refuse(l.uses[v.Charge], now)
		case quota.Undecided:
			l.putOff = true
		}
	}
	delay := 100 * time.Millisecond
	if err != nil {
		delay = time.Second
	}
	return slices.DeleteFunc(batch, func(a admission) bool {
		if a.putOff {
			a.msg.Again(delay)
		}
		return a.putOff
	}), err
}

// limitedJob is one that is to be counted.
type limitedJob struct {
	*admission
	uses []Use
}

// limited returns the jobs of a batch whose fate depends on the counts.
func (t *Table) limited(batch []admission, now time.Time) (limited []limitedJob) {
	seen := make(map[job.Key]bool, len(batch))
	for i := range batch {
		a, state := &batch[i], &batch[i].ticket.State
		repeated := seen[state.Key()]
		if seen[state.Key()] = true; repeated {
			a.putOff = true // until the first with its id has an event
		}
		if repeated || state.Final {
			continue
		}
		uses := t.Uses(a.ticket.Published(), state.Provider, state.Parts)
		if hopeless := slices.IndexFunc(uses, Use.Hopeless); hopeless >= 0 {
			a.refuse(uses[hopeless], now)
		} else if len(uses) > 0 {
			limited = append(limited, limitedJob{a, uses})
		}
	}
	return limited
}

// dropKnown leaves out the jobs whose id has an event: repeats, and those that were here
// before. For an event that is too new to be seen, the meter has a mark.
func (in *Intake) dropKnown(ctx context.Context, limited []limitedJob) ([]limitedJob, error) {
	keys := make([]job.Key, len(limited))
	for i, l := range limited {
		keys[i] = l.ticket.State.Key()
	}
	states, err := in.Store.Events.Glance(ctx, keys)
	return slices.DeleteFunc(limited, func(l limitedJob) bool {
		_, l.known = states[l.ticket.State.Key()]
		return l.known
	}), err
}

func claims(limited []limitedJob) []quota.Claim {
	all := make([]quota.Claim, len(limited))
	for i, l := range limited {
		all[i] = quota.Claim{Key: l.ticket.State.Key(), Birth: l.ticket.State.Birth, Charges: make([]quota.Charge, len(l.uses))}
		for j, u := range l.uses {
			all[i].Charges[j] = u.charge()
		}
	}
	return all
}

// refuse makes the job's first event a rejection.
func (a *admission) refuse(u Use, now time.Time) {
	a.ticket, a.refusedBy = job.New(a.ticket.Published(), a.ticket.State.Birth), u.Limit
	a.ticket.State = a.ticket.Admit(job.Choice{}, u.Refusal(), now)
}
