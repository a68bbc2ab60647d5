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

// AckWait is how long a message stays with a replica that says nothing about it.
const AckWait = 10 * time.Second

// pullWait returns the life of a pull. A cluster loses one without a word when the
// consumer's leader dies, so there it is short; each costs an idle replica a little.
func (s *Store) pullWait() time.Duration {
	if s.nc.ConnectedClusterName() != "" {
		return 8 * time.Second
	}
	return 30 * time.Second
}

// Feed is a durable consumer that all replicas share. One goroutine at a time uses it.
type Feed struct {
	// Gate, if set, is called before each pull, and may hold it up.
	Gate func(context.Context)

	stream *stream
	name   string
	filter string
	// news is nil for a feed of work, which leaves its stream once it is done.
	news *news
	// granted is the consumer as the server has it, and nil while it must be created.
	granted *jetstream.ConsumerConfig
	failing bool
}

// Jobs feeds what producers publish.
func (s *Store) Jobs(c Class) *Feed {
	return &Feed{stream: [classes]*stream{s.jobs, s.express}[c], name: "intake"}
}

// Published returns what producers have published and smsq has yet to take in.
func (s *Store) Published(ctx context.Context, c Class) (Extent, error) {
	return s.Jobs(c).stream.extent(ctx)
}

// Pull asks for up to n messages and passes each to f as it comes. It returns
// when it has them all, after a time, or when ctx ends. After a failure it
// waits a moment, and the next call mends what it can.
func (fd *Feed) Pull(ctx context.Context, n int, f func(*Delivery)) {
	fd.PullFor(ctx, n, fd.stream.store.pullWait(), f)
}

// PullFor is Pull for a caller that cannot wait longer than life.
func (fd *Feed) PullFor(ctx context.Context, n int, life time.Duration, f func(*Delivery)) {
	if fd.Gate != nil {
		fd.Gate(ctx)
	}
	err := fd.create(ctx)
	if err == nil && ctx.Err() == nil {
		// The server refuses a pull that asks for more than it has granted.
		err = fd.pull(ctx, within(n, fd.granted.MaxRequestBatch), within(max(life, time.Millisecond), fd.granted.MaxRequestExpires), f)
	}
	if err == nil || ctx.Err() != nil {
		fd.failing = false
		return
	}
	store := fd.stream.store
	if !fd.failing && store.nc.IsConnected() {
		store.log.Warn("cannot take messages; trying again",
			zap.String("stream", fd.stream.Name), zap.String("consumer", fd.name), zap.Error(err))
	}
	fd.granted, fd.failing = nil, true
	wait.Sleep(ctx, 500*time.Millisecond)
}

// within lowers v to a limit of the server's, which is none unless it is positive.
func within[T ~int | ~int64](v, limit T) T {
	if limit > 0 {
		return min(v, limit)
	}
	return v
}

func (fd *Feed) create(ctx context.Context) error {
	if fd.granted != nil {
		return nil
	}
	cfg := jetstream.ConsumerConfig{
		Durable:       fd.name,
		FilterSubject: fd.filter,
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       AckWait,
		// Replicas bound what they hold by what they pull. A limit here would let
		// delayed messages stall the others. No max_ack_pending forbids this value.
		MaxAckPending: -1,
	}
	store := fd.stream.store
	var consumer jetstream.Consumer
	var err error
	if fd.news == nil {
		consumer, err = store.js.CreateOrUpdateConsumer(ctx, fd.stream.Name, cfg)
	} else {
		consumer, err = fd.createForNews(ctx, cfg)
	}
	if err != nil {
		return store.Explain(err)
	}
	fd.granted = &consumer.CachedInfo().Config
	return nil
}

// pull is jetstream's Fetch, but for two things. When it is cut short it still
// hands over what was on its way, which would else be nobody's until AckWait. And
// it does not take a producer's empty message with a Status header for the server's.
// With a life of 0 it takes only what is there.
func (fd *Feed) pull(ctx context.Context, n int, life time.Duration, f func(*Delivery)) error {
	store := fd.stream.store
	ctx, cancel := store.bound(ctx, life+time.Second)
	defer cancel()
	msgs := make(chan *nats.Msg, n+1)
	sub, err := store.nc.ChanSubscribe(store.nc.NewInbox(), msgs)
	if err != nil {
		return err
	}
	defer sub.Unsubscribe() //nolint:errcheck // it fails only on a closed connection
	err = store.nc.PublishRequest(jetstream.DefaultAPIPrefix+"CONSUMER.MSG.NEXT."+fd.stream.Name+"."+fd.name,
		sub.Subject, fmt.Appendf(nil, `{"batch":%d,"expires":%d,"no_wait":%t}`, n, life, life == 0))
	if err != nil {
		return err
	}
	deliver := func(m *nats.Msg) {
		d := &Delivery{Subject: m.Subject, Header: m.Header, Data: m.Data, Pulled: time.Now(), msg: m, nc: store.nc}
		if fd.news != nil {
			fd.news.pass(d)
		}
		f(d)
	}
	for range n {
		select {
		case m := <-msgs:
			if m.Reply != "" {
				deliver(m)
			} else if status := m.Header.Get("Status"); status == "408" || status == "404" { // its time is up, or nothing is there
				return nil
			} else {
				return fmt.Errorf("the server ended a pull with %s %s", status, m.Header.Get("Description"))
			}
		case <-ctx.Done():
			if store.nc.IsConnected() && sub.Drain() == nil {
				_ = store.nc.FlushTimeout(time.Second)
			}
			for len(msgs) > 0 {
				if m := <-msgs; m.Reply != "" {
					deliver(m)
				}
			}
			return errors.New("a pull went unanswered")
		}
	}
	return nil
}

// Batches passes handle whatever has arrived, up to size messages at a time,
// until ctx ends. It pulls the next batch while handle works.
func (fd *Feed) Batches(ctx context.Context, size int, handle func([]*Delivery)) {
	arrived := make(chan *Delivery, size)
	go func() {
		defer close(arrived)
		for ctx.Err() == nil {
			fd.Pull(ctx, size, func(d *Delivery) { arrived <- d })
		}
	}()
	batch := make([]*Delivery, 0, size)
	for d := range arrived {
		// One that has waited here for too long is in other hands by now.
		if time.Since(d.Pulled) < AckWait {
			batch = append(batch, d)
		}
		if len(batch) == size || len(batch) > 0 && len(arrived) == 0 {
			handle(batch)
			batch = batch[:0]
		}
	}
}
