package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v4"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/pool"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/providers"
)

const (
	// A provider that cannot be reached is tried more often than one that refuses
	// the login, which may lock the account.
	maxRedial  = 3 * time.Second
	maxRebind  = 20 * time.Second
	unbindWait = 3 * time.Second
)

// link is the live connection of one slot.
type link struct {
	conn  providers.Conn
	lease *pool.Lease
	// window has a value for each request that is unanswered or about to be made.
	window chan struct{}
	// ctx ends when the link's open requests must be abandoned.
	ctx      context.Context
	attempts sync.WaitGroup
}

// hold keeps a slot connected for as long as the lease lasts.
func (l *line) hold(lease *pool.Lease) {
	log := l.log.With(zap.Int("slot", lease.Slot))
	pauses := backoff.NewExponentialBackOff(backoff.WithInitialInterval(100*time.Millisecond),
		backoff.WithMultiplier(2), backoff.WithMaxInterval(maxRebind), backoff.WithMaxElapsedTime(0))
	var lastFailure string
	for lease.Yield.Err() == nil {
		conn, err := l.connect(lease.Yield)
		pause := pauses.NextBackOff()
		if _, refused := errors.AsType[*providers.Error](err); !refused && pause > maxRedial {
			pause = maxRedial/2 + pause%(maxRedial/2)
		}
		switch {
		case err == nil:
			log.Info("connected")
			lastFailure = ""
			since := time.Now()
			l.use(conn, lease)
			if lease.Yield.Err() != nil {
				log.Info("disconnected; the slot is given up")
				return
			}
			log.Warn("connection lost", zap.Error(conn.Err()))
			if time.Since(since) > time.Second {
				pauses.Reset()
				pause = pauses.NextBackOff()
			}
		case lease.Yield.Err() == nil && err.Error() != lastFailure:
			lastFailure = err.Error()
			log.Error("cannot connect; jobs wait or fail over, and smsq keeps trying", zap.Error(err))
			lease.Report(pool.Link{Error: lastFailure})
		}
		wait.Sleep(lease.Yield, pause)
	}
}

func (l *line) connect(ctx context.Context) (providers.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, l.account.Config.ResponseTimeout)
	defer cancel()
	return l.account.Sender.Connect(ctx, l.inbox)
}

// use offers a connection to the dispatcher until it breaks or its slot must go,
// then lets its attempts finish, and closes it.
func (l *line) use(conn providers.Conn, lease *pool.Lease) {
	ctx, abandon := context.WithCancel(lease.Lost)
	defer abandon()
	lk := &link{conn: conn, lease: lease, window: make(chan struct{}, l.account.Config.Window), ctx: ctx}
	l.setLinks(func(links []*link) []*link { return append(links, lk) })
	lease.Report(pool.Link{Up: true})

	select {
	case <-conn.Done():
		lease.Report(pool.Link{})
	case <-lease.Yield.Done():
	}
	l.setLinks(func(links []*link) []*link {
		return slices.DeleteFunc(links, func(other *link) bool { return other == lk })
	})

	hangUp := sync.OnceFunc(func() {
		goodbye, cancel := context.WithTimeout(lease.Lost, unbindWait)
		defer cancel()
		conn.Close(goodbye)
	})
	// A lost slot is another's in a moment, whatever the attempts are waiting for.
	defer context.AfterFunc(lease.Lost, hangUp)()
	defer time.AfterFunc(l.opts.DrainTimeout, abandon).Stop()
	lk.attempts.Wait()
	hangUp()
}

// unusable returns why nothing may be sent on the link now, or "" if it may.
func (l *line) unusable(lk *link) string {
	select {
	case <-lk.conn.Done():
		return "the connection was lost"
	default:
	}
	switch {
	case lk.ctx.Err() != nil || !lk.lease.Valid():
		return "the replica gave up its connection"
	case l.opts.Pool.Held(l.name).Active():
		return "the provider is paused"
	}
	return ""
}
