package router

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// intakeBatch is how many jobs have their writes under way together.
const intakeBatch = 256

// Intake gives each published job its first event and its ticket.
type Intake struct {
	Store *store.Store
	// Table returns the configuration in force.
	Table     func() *Table
	Available func(provider string) bool
	OptedOut  func(number string) bool
	Metrics   *metrics.Set
	Log       *zap.Logger

	// room is what may be admitted until the streams are measured again.
	room     int64
	measured time.Time
}

// Run takes jobs in until ctx ends.
func (in *Intake) Run(ctx context.Context) {
	in.Store.Jobs().Batches(ctx, intakeBatch, func(msgs []jetstream.Msg) {
		for len(msgs) > 0 {
			n := in.awaitRoom(ctx, msgs)
			if n == 0 {
				for _, msg := range msgs {
					_ = msg.Nak() // for another replica
				}
				return
			}
			in.take(context.WithoutCancel(ctx), msgs[:n])
			msgs = msgs[n:]
		}
	})
}

// awaitRoom waits until the streams have room for the first of msgs, and returns
// how many of them fit. It returns 0 if ctx ends first.
func (in *Intake) awaitRoom(ctx context.Context, msgs []jetstream.Msg) int {
	for warned := false; in.room <= 0 || time.Since(in.measured) > time.Second; {
		room, err := in.Store.Room(ctx)
		// Other replicas fill the same room.
		in.room, in.measured = room/4, time.Now()
		if in.room > 0 {
			break
		}
		if err == nil && !warned {
			in.Log.Warn("the streams are nearly full, so new jobs wait; raise nats.max_bytes or shorten retention")
			warned = true
		}
		for _, msg := range msgs {
			_ = msg.InProgress()
		}
		if !wait.Sleep(ctx, 500*time.Millisecond) {
			return 0
		}
	}
	n := 0
	for ; n < len(msgs) && in.room > 0; n++ {
		in.room -= store.TicketSize(len(msgs[n].Data()))
	}
	return n
}

// admission is one job on its way in.
type admission struct {
	msg     jetstream.Msg
	ticket  *store.Ticket
	event   store.StateWrite
	forward *store.Write
	err     error
}

// take stores the first events of a batch, then its tickets, and then lets go of
// the jobs. One whose writes fail comes again, and continues where it stopped.
func (in *Intake) take(ctx context.Context, msgs []jetstream.Msg) {
	now := time.Now()
	batch := make([]admission, 0, len(msgs))
	for _, msg := range msgs {
		meta, err := msg.Metadata()
		if err != nil {
			store.Settle(msg, err)
			continue
		}
		t := in.admit(arrival{msg.Data(), msg.Headers().Get(jetstream.MsgIDHeader), meta.Sequence.Stream, meta.Timestamp}, now)
		batch = append(batch, admission{msg: msg, ticket: t, event: in.Store.StartState(ctx, t.Job, t.State)})
	}
	for i := range batch {
		a := &batch[i]
		var open bool
		if open, a.err = in.confirm(ctx, a); open {
			a.forward = new(in.Store.StartForward(a.ticket))
		}
	}
	var failure error
	for _, a := range batch {
		if a.forward != nil {
			_, a.err = a.forward.Wait(ctx)
		}
		store.Settle(a.msg, a.err)
		failure = cmp.Or(failure, a.err)
	}
	if failure != nil {
		in.Log.Warn("cannot take jobs in; they will come again", zap.Error(failure))
	}
}

// confirm waits for a job's first event, and reports whether it needs a ticket.
func (in *Intake) confirm(ctx context.Context, a *admission) (bool, error) {
	state, err := a.event.Wait(ctx)
	if errors.Is(err, store.ErrConflict) {
		// Either the id is another job's, or this job was here before and its ticket
		// may be missing. A second ticket does no harm.
		if state, err = in.Store.Read(ctx, a.ticket.Job.ID); err == nil && state.Birth != a.ticket.State.Birth {
			in.Metrics.RepeatedJobs.Inc()
			return false, nil
		}
	}
	if err != nil {
		return false, err
	}
	a.ticket.State = state
	return !state.Final, nil
}
