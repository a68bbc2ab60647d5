package admin

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

const (
	// waitsEvery is how often a replica looks for waits to log.
	waitsEvery = 4 * time.Second
	// waitLinger is how long a wait must stay away to have ended. While a backlog leaves,
	// room comes and goes all the time.
	waitLinger = 10 * time.Second
)

// refusals returns the waits of producers, whom the intake streams turn away. express is
// the zero value in a store of format 1.
func refusals(jobs, express store.Usage) []store.Wait {
	// The next job may be this large, and the stream has no room for it.
	full := func(u store.Usage) bool { return int64(u.Bytes)+1024 > u.MaxBytes }
	w := store.Wait{What: "producers", Express: express.Refusing || full(express)}
	switch {
	case jobs.Refusing:
		w.Cause, w.Why = "history", "the history is full"
	case full(jobs):
		w.Cause, w.Why = "backlog", "storage is full of jobs that are not yet routed"
	default:
		return nil
	}
	return []store.Wait{w}
}

// describe says what waits and why.
func describe(w store.Wait) string {
	jobs := "bulk and normal jobs"
	if w.Express {
		jobs = "all jobs"
	}
	switch {
	case w.Provider != "":
		return fmt.Sprintf("%s wait to be sent through %s: %s", jobs, w.Provider, w.Why)
	case w.What == "producers":
		return fmt.Sprintf("%s are refused: %s", jobs, w.Why)
	case w.What == "intake":
		return fmt.Sprintf("%s wait to be taken in: %s", jobs, w.Why)
	}
	return fmt.Sprintf("%s wait to be sent: %s", jobs, w.Why)
}

// logWaits logs the waits in this replica's work until ctx ends. Those of producers are
// the keeper's to log.
func (s *server) logWaits(ctx context.Context) {
	log := waitLog{log: s.opts.Log, open: map[store.Wait]period{}}
	wait.Sleep(ctx, waitsEvery) // a start has waits that are over in a moment
	wait.Every(ctx, waitsEvery, func() {
		waits, err := s.opts.Store.Room.Waits(ctx)
		if err != nil {
			return // the store logs its own faults
		}
		if s.indexing() {
			waits = append(waits, store.Wait{What: "intake", Express: true, Cause: "index", Why: "this replica is still indexing the history"})
		}
		log.note(waits, time.Now())
	})
}

// waitLog writes a line when a wait begins, and one when it ends.
type waitLog struct {
	log *zap.Logger
	// open has the waits without their Why, which may hold a changing number.
	open map[store.Wait]period
}

// period is when a wait was first and last seen.
type period struct{ first, last time.Time }

func (l waitLog) note(waits []store.Wait, now time.Time) {
	about := func(w store.Wait) *zap.Logger {
		log := l.log.With(zap.String("what", w.What), zap.String("cause", w.Cause), zap.Bool("express", w.Express))
		if w.Provider != "" {
			return log.With(zap.String("provider", w.Provider))
		}
		return log
	}
	for _, w := range waits {
		why := w.Why
		w.Why = ""
		seen, open := l.open[w]
		if !open {
			about(w).Warn("a wait has begun", zap.String("why", why))
			seen.first = now
		}
		l.open[w] = period{seen.first, now}
	}
	for w, seen := range l.open {
		if now.Sub(seen.last) >= waitLinger {
			about(w).Info("a wait has ended", zap.Duration("after", seen.last.Sub(seen.first).Round(time.Second)))
			delete(l.open, w)
		}
	}
}
