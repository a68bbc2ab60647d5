package optout

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/wait"
)

const (
	// maxAge is how long a reading counts, from when it began. It leaves room for a
	// distant server.
	maxAge = time.Second
	// The time between readings: while the list is in use, while it is not, and after
	// one that failed.
	busyPause, idlePause, failedPause = 100 * time.Millisecond, 10 * time.Second, 250 * time.Millisecond
)

var (
	errLoading = errors.New("the opt-out list is still loading")
	errSlow    = errors.New("the opt-out list is not current: reading it takes over a second")
)

// reading is one try to bring the copy up to date.
type reading struct {
	began      time.Time
	doubts     uint64
	connection context.Context
	err        error
}

// settles reports whether the reading still counts, and began after so many doubts.
func (r *reading) settles(doubts uint64) bool {
	return r.err == nil && r.doubts >= doubts && r.connection.Err() == nil && time.Since(r.began) < maxAge
}

// Await returns nil once the copy is current, which takes no time while the list is
// in steady use, and else a round trip. It gives up within a second.
func (l *List) Await(ctx context.Context) error {
	// Later doubts do not count, or a long run of changes would starve the caller.
	doubts := l.doubts.Load()
	if !l.used.Load() {
		l.used.Store(true)
	}
	if l.last.Load().settles(doubts) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, maxAge)
	defer cancel()
	for before := l.last.Load(); ; {
		next, r := l.read.Next(), l.last.Load()
		switch {
		case r.settles(doubts):
			return nil
		case r.err != nil && (r != before || ctx.Err() != nil):
			return r.err
		case ctx.Err() != nil:
			return errSlow
		}
		l.wanted.Ring()
		select {
		case <-next:
		case <-ctx.Done():
		}
	}
}

// confirm is Await for those who had better not wait for a list that is failing.
func (l *List) confirm() bool {
	return l.last.Load().err == nil && l.Await(context.Background()) == nil
}

func (l *List) doubt() {
	l.doubts.Add(1)
	l.wanted.Ring()
}

// Run keeps the copy up to date until ctx ends. A replica that changes the list says
// so at once; the readings in between are for when that word is lost or never said.
func (l *List) Run(ctx context.Context) {
	if stop, err := l.news.Listen(func([]byte) { l.doubt() }); err == nil {
		defer stop()
	}
	for warned := false; ctx.Err() == nil; {
		err := l.refresh(ctx)
		if err != nil {
			if !warned && ctx.Err() == nil && l.store.Connected() {
				l.log.Warn("cannot read the opt-out list; nothing is sent until that works", zap.Error(err))
				warned = true
			}
			wait.Sleep(ctx, failedPause)
			continue
		}
		if warned {
			l.log.Info("the opt-out list is current again")
			warned = false
		}
		if l.pause(ctx, busyPause) && !l.used.Swap(false) {
			l.doubts.Add(1) // so that the next to ask waits for a reading
			l.pause(ctx, wait.Tick(idlePause))
		}
	}
}

// pause waits for d, and reports false if a reading is wanted sooner.
func (l *List) pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-l.wanted:
	case <-ctx.Done():
	}
	return false
}

func (l *List) refresh(ctx context.Context) error {
	r := &reading{began: time.Now(), doubts: l.doubts.Load(), connection: l.store.Connection()}
	err := l.catchUp(ctx)
	if err != nil {
		r.err = fmt.Errorf("the opt-out list is not current: %w", err)
	}
	l.last.Store(r)
	l.read.Wake()
	return err
}
