package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/wait"
)

const (
	// AckWait is how long a message stays with a replica that says nothing about it.
	AckWait = 10 * time.Second
	// pullWait is the life of a pull, and so the longest silence after the server
	// loses one.
	pullWait = 8 * time.Second
)

// Feed is a durable consumer that all replicas share. A message that nobody
// acknowledges comes again.
type Feed struct {
	stream   *stream
	name     string
	filter   string
	consumer jetstream.Consumer // nil while it has to be created
	failing  bool
}

// Jobs feeds what producers publish.
func (s *Store) Jobs() *Feed { return &Feed{stream: s.jobs, name: "intake"} }

// Receipts feeds the receipts that were not settled where they arrived.
func (s *Store) Receipts() *Feed { return &Feed{stream: s.receipts, name: "matcher"} }

// Timers feeds the tickets whose time has come.
func (s *Store) Timers() *Feed {
	return &Feed{stream: s.timers, name: "due", filter: s.private("timer.due")}
}

// Lane feeds the tickets of one provider and priority.
func (s *Store) Lane(provider string, level int) *Feed {
	return &Feed{stream: s.queue, name: fmt.Sprintf("%s-%d", provider, level), filter: s.laneSubject(provider, level) + "*"}
}

// Pull asks for up to n messages and passes each to f as it comes. It returns
// when it has them all, after a few seconds, or when ctx ends. After a failure it
// waits a moment, and the next call mends what it can.
func (fd *Feed) Pull(ctx context.Context, n int, f func(jetstream.Msg)) {
	err := fd.pull(ctx, n, f)
	if err == nil || ctx.Err() != nil {
		fd.failing = false
		return
	}
	store := fd.stream.store
	if !fd.failing && store.nc.IsConnected() {
		store.log.Warn("cannot take messages; trying again",
			zap.String("stream", fd.stream.Name), zap.String("consumer", fd.name), zap.Error(err))
	}
	fd.consumer, fd.failing = nil, true
	wait.Sleep(ctx, 500*time.Millisecond)
}

func (fd *Feed) pull(ctx context.Context, n int, f func(jetstream.Msg)) error {
	store := fd.stream.store
	if fd.consumer == nil {
		if err := fd.create(ctx); err != nil {
			return err
		}
	}
	// A pull does not outlive the connection on which it was made.
	ctx, cancel := context.WithTimeout(ctx, pullWait)
	defer cancel()
	defer context.AfterFunc(store.connection(), cancel)()
	batch, err := fd.consumer.Fetch(n, jetstream.FetchContext(ctx))
	if err != nil {
		return err
	}
	for msg := range batch.Messages() {
		f(msg)
	}
	if err := batch.Error(); !errors.Is(err, nats.ErrTimeout) {
		return err
	}
	return nil
}

func (fd *Feed) create(ctx context.Context) (err error) {
	fd.consumer, err = fd.stream.store.js.CreateOrUpdateConsumer(ctx, fd.stream.Name, jetstream.ConsumerConfig{
		Durable:       fd.name,
		FilterSubject: fd.filter,
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       AckWait,
		// Replicas bound what they hold by what they pull. A limit here would let
		// delayed messages stall the others.
		MaxAckPending: -1,
	})
	return err
}

// Batches passes handle whatever has arrived, up to size messages at a time,
// until ctx ends. It pulls the next batch while handle works.
func (fd *Feed) Batches(ctx context.Context, size int, handle func([]jetstream.Msg)) {
	arrived := make(chan jetstream.Msg, size)
	go func() {
		defer close(arrived)
		for ctx.Err() == nil {
			fd.Pull(ctx, size, func(msg jetstream.Msg) { arrived <- msg })
		}
	}()
	batch := make([]jetstream.Msg, 0, size)
	for first := range arrived {
		batch = append(batch[:0], first)
		for len(batch) < size && len(arrived) > 0 {
			batch = append(batch, <-arrived)
		}
		handle(batch)
	}
}

// Settle acknowledges a message whose work is stored, or has it come again soon
// if err says that it is not. If the word is lost, the message comes again too.
func Settle(msg jetstream.Msg, err error) {
	if err != nil {
		_ = msg.NakWithDelay(time.Second)
	} else {
		_ = msg.Ack()
	}
}
