package webhook

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/wait"
)

const (
	// window is how many posts a feed has open on one replica.
	window = 32
	// maxRetrying bounds the messages that wait for a retry. The server counts them
	// as unacknowledged, and holds new ones back beyond this many.
	maxRetrying = 50_000
)

// feed takes one kind of news from its stream to one endpoint.
type feed struct {
	js                   jetstream.JetStream
	stream, name, filter string
	kind                 string
	onlyFinal            bool
	endpoint             *endpoint
	pace                 pace

	delivered, retried, abandoned prometheus.Counter
	log                           *zap.Logger

	consumer jetstream.Consumer // nil while it has to be looked up
	// reached is how far the feed is known to have got, by the server's clock.
	reached time.Time
	// unavailable counts the posts in a row that found the endpoint down or overloaded.
	unavailable atomic.Int64
	failing     atomic.Bool
}

func (f *feed) open(ctx context.Context) error {
	consumer, err := f.js.Consumer(ctx, f.stream, f.name)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		cfg := jetstream.ConsumerConfig{
			Durable: f.name, FilterSubject: f.filter, DeliverPolicy: jetstream.DeliverNewPolicy,
			AckPolicy: jetstream.AckExplicitPolicy, AckWait: 2 * f.pace.answer, MaxAckPending: maxRetrying,
			InactiveThreshold: f.pace.forget,
		}
		// A consumer that the server has lost must not skip what came meanwhile.
		if !f.reached.IsZero() {
			cfg.DeliverPolicy, cfg.OptStartTime = jetstream.DeliverByStartTimePolicy, &f.reached
		}
		consumer, err = f.js.CreateConsumer(ctx, f.stream, cfg)
	}
	if err != nil {
		return err
	}
	if f.consumer = consumer; f.reached.IsZero() {
		f.reached = consumer.CachedInfo().TimeStamp
	}
	return nil
}

func (f *feed) run(ctx context.Context) {
	// Posts outlive ctx, because one that is cut off will be repeated.
	posting, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	var posts sync.WaitGroup
	open, freed := new(atomic.Int64), wait.NewBell()

	for warned := false; ctx.Err() == nil; {
		// Only as many are pulled as can be posted at once, so none waits out its AckWait here.
		room := window - int(open.Load())
		if room == 0 {
			select {
			case <-freed:
			case <-ctx.Done():
			}
			continue
		}
		// An endpoint that is down gets one post at a time, and the backlog stays in the stream.
		probing, posted := f.unavailable.Load() >= window, false
		if probing {
			room = 1
		}
		err := f.pull(ctx, room, func(msg jetstream.Msg, stored time.Time) {
			posted = true
			open.Add(1)
			posts.Go(func() {
				f.deliver(posting, msg, stored)
				open.Add(-1)
				freed.Ring()
			})
		})
		if err != nil && !warned && ctx.Err() == nil && f.js.Conn().IsConnected() {
			f.log.Warn("cannot take messages for the webhook; trying again", zap.Error(err))
		}
		if warned = err != nil; err != nil || probing && posted {
			wait.Sleep(ctx, f.pace.soonest)
		}
	}
	defer time.AfterFunc(f.pace.drain, abort).Stop()
	posts.Wait()
	f.endpoint.client.CloseIdleConnections()
}

// pull asks for up to n messages, and passes on those that the endpoint wants.
// After an error, the next pull mends what it can.
func (f *feed) pull(ctx context.Context, n int, take func(msg jetstream.Msg, stored time.Time)) error {
	if f.consumer == nil {
		if err := f.open(ctx); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, f.pace.pull)
	defer cancel()
	batch, err := f.consumer.Fetch(n, jetstream.FetchContext(ctx))
	if err == nil {
		for msg := range batch.Messages() {
			meta, err := msg.Metadata()
			if err != nil {
				continue // not a stream's message
			}
			if meta.Timestamp.After(f.reached) {
				f.reached = meta.Timestamp
			}
			if f.onlyFinal && !isFinal(msg.Data()) {
				_ = msg.Ack()
			} else {
				take(msg, meta.Timestamp)
			}
		}
		err = batch.Error()
	}
	if err == nil || errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		return nil
	}
	f.consumer = nil
	return err
}

func isFinal(data []byte) bool {
	var event struct{ Final bool }
	return json.Unmarshal(data, &event) == nil && event.Final
}

// deliver makes one post and settles its message. If the word to the server is
// lost, the message comes again under the same webhook-id.
func (f *feed) deliver(ctx context.Context, msg jetstream.Msg, stored time.Time) {
	refusal := f.endpoint.post(ctx, newNotice(f.kind, msg.Subject(), msg.Data()))
	if refusal != nil && refusal.unavailable {
		f.unavailable.Add(1)
	} else {
		f.unavailable.Store(0)
	}
	switch age := time.Since(stored); {
	case refusal == nil:
		_ = msg.Ack()
		f.delivered.Inc()
		f.failing.Store(false)
	case ctx.Err() != nil:
		_ = msg.Nak() // for another replica
	case age >= f.pace.giveUp:
		_ = msg.Term()
		f.abandoned.Inc()
		f.log.Error("giving up on a post to the webhook", zap.String("subject", msg.Subject()), zap.String("why", refusal.why))
	default:
		_ = msg.NakWithDelay(f.pace.backOff(age, refusal.retryAfter))
		f.retried.Inc()
		if !f.failing.Swap(true) {
			f.log.Warn("the webhook fails; its posts will be retried", zap.String("why", refusal.why))
		}
	}
}

// backOff grows with the message's age, and so exponentially. The server's count of
// deliveries would not do: a crash forgets it.
func (p pace) backOff(age, asked time.Duration) time.Duration {
	d := min(max(age/2, p.soonest), p.latest)
	return max(d-rand.N(d/4), min(asked, p.latest))
}
