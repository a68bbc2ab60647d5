package router

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// intakeBatch is how many jobs have their writes under way together.
const intakeBatch = 256

// Intake gives each published job its first event and its ticket.
type Intake struct {
	Store    *store.Store
	Chooser  *Chooser
	OptedOut func(number string) bool
	Metrics  *metrics.Set
	Log      *zap.Logger

	mu sync.Mutex
	// room is what may be admitted until the streams are measured again.
	room     int64
	measured time.Time
}

// Run takes jobs in until ctx ends.
func (in *Intake) Run(ctx context.Context) {
	feed := in.Store.Jobs()
	feed.Gate = in.awaitRoom
	feed.Batches(ctx, intakeBatch, func(jobs []*store.Delivery) {
		ctx := context.WithoutCancel(ctx)
		n := 0
		for n < len(jobs) && in.reserve(ctx, store.TicketSize(len(jobs[n].Data))) {
			n++
		}
		for _, d := range jobs[n:] {
			d.Again(time.Second)
		}
		in.take(ctx, jobs[:n])
	})
}

// awaitRoom waits until the streams have room for more jobs.
func (in *Intake) awaitRoom(ctx context.Context) {
	for warned := false; !in.reserve(ctx, 0) && wait.Sleep(ctx, 500*time.Millisecond); warned = true {
		if !warned {
			in.Log.Warn("the streams are nearly full, so new jobs wait; raise nats.max_bytes or shorten retention")
		}
	}
}

// reserve takes bytes of the room, and reports false if none is left.
func (in *Intake) reserve(ctx context.Context, bytes int64) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.room <= 0 || bytes > 0 && time.Since(in.measured) > time.Second {
		room, err := in.Store.Room(ctx)
		if err != nil {
			room = 1 << 20 // the writes will tell what is wrong
		}
		// Other replicas fill the same room.
		in.room, in.measured = room/4, time.Now()
	}
	ok := in.room > 0
	in.room -= bytes
	return ok
}

// admission is one job on its way in.
type admission struct {
	msg     *store.Delivery
	ticket  *job.Ticket
	event   store.EventWrite
	forward *store.Write
	err     error
}

// take stores the first events of a batch, then its tickets, and then lets go of
// the jobs. One whose writes fail comes again, and continues where it stopped.
func (in *Intake) take(ctx context.Context, jobs []*store.Delivery) {
	now := in.Store.Now()
	batch := make([]admission, 0, len(jobs))
	for _, msg := range jobs {
		seq, at, err := msg.Origin()
		if err != nil {
			msg.Settle(err)
			continue
		}
		t := in.admit(arrival{msg.Data, msg.Header.Get(jetstream.MsgIDHeader), job.Born(seq, at)}, now)
		if in.Chooser.elsewhere(t.Job.Provider) {
			msg.Again(20 * time.Millisecond) // until a replica that has its provider gets it
			continue
		}
		batch = append(batch, admission{msg: msg, ticket: t, event: in.Store.Events.Start(ctx, t, &t.State)})
	}
	for i := range batch {
		a := &batch[i]
		var open bool
		if open, a.err = in.confirm(ctx, a); open {
			a.forward = new(in.Store.Tickets.StartForward(a.ticket, a.ticket.State.Provider))
		}
	}
	var failure error
	for _, a := range batch {
		if a.forward != nil {
			_, a.err = a.forward.Wait(ctx)
		}
		a.msg.Settle(a.err)
		failure = cmp.Or(failure, a.err)
	}
	if failure != nil {
		in.Log.Warn("cannot take jobs in; they will come again", zap.Error(failure))
	}
}

// confirm waits for a job's first event, and reports whether it needs a ticket.
func (in *Intake) confirm(ctx context.Context, a *admission) (bool, error) {
	state := &a.ticket.State
	seq, err := a.event.Wait(ctx)
	if !errors.Is(err, store.ErrConflict) {
		state.Seq = seq
		return err == nil && !state.Final, err
	}
	// Either the id is another job's, or this job was here before and its ticket may
	// be missing. A second ticket does no harm.
	stored, err := in.Store.Events.Read(ctx, state.ID)
	if err != nil {
		return false, err
	}
	if stored.Birth != state.Birth {
		in.Metrics.RepeatedJobs.Inc()
		return false, nil
	}
	*state = stored
	return !state.Final, nil
}
