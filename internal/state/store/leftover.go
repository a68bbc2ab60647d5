package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

// leftoverAge is far longer than a server takes to remove an acknowledged message.
const leftoverAge = 5 * time.Second

// Leftovers finds the jobs and receipts that their consumer has left behind. After a failed
// write to its disk a server may keep such a message until its next restart. A job would
// then seem to wait for intake, and keep the log from forgetting anything.
type Leftovers struct {
	feeds []*Feed
	// suspects has, by stream, a first message that its consumer had passed at some time.
	suspects map[*stream]suspect
}

type suspect struct {
	seq   uint64
	since time.Time
}

// Leftovers returns a finder for one goroutine.
func (s *Store) Leftovers() *Leftovers {
	return &Leftovers{[]*Feed{s.Jobs(Ordinary), s.Jobs(Express), s.Receipts.Feed()}, map[*stream]suspect{}}
}

// Drop removes those that an earlier call has seen too.
func (l *Leftovers) Drop(ctx context.Context, now time.Time) (err error) {
	for _, fd := range l.feeds {
		err = errors.Join(err, l.dropFrom(ctx, fd, now))
	}
	return err
}

func (l *Leftovers) dropFrom(ctx context.Context, fd *Feed, now time.Time) error {
	st := fd.stream
	held, err := st.extent(ctx)
	if err != nil || held.Messages == 0 {
		return err
	}
	consumer, err := st.store.js.Consumer(ctx, st.Name, fd.name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	switch through, before := settled(consumer.CachedInfo()), l.suspects[st]; {
	case through < held.First || through > held.Last: // one that is ahead does not speak of these messages
		delete(l.suspects, st)
	case before.seq != held.First:
		l.suspects[st] = suspect{held.First, now}
	case now.Sub(before.since) >= leftoverAge:
		st.store.log.Warn("removing settled work that NATS has kept", zap.String("stream", st.Name), zap.Uint64("from", held.First))
		return st.purge(ctx, "", through+1)
	}
	return nil
}
