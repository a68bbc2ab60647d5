package webhook

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/broker"
	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/pool"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// Secret and Application also serve the test of a whole replica, in package webhook_test.
const Secret = "whsec_c21zcSB0ZXN0IHNpZ25pbmcga2V5"

// Post is a request whose signature the specification's own library accepted.
type Post struct {
	ID        string `json:"-"`
	Type      string
	Timestamp time.Time
	Data      struct {
		ID, Status, Text string
		Paid             bool
		At               time.Time
	}
}

// Application is an endpoint.
type Application struct {
	URL   string
	mu    sync.Mutex
	posts []Post
}

// NewApplication answers as answer does, and with 200 if that is nil or does nothing.
func NewApplication(t *testing.T, answer func(http.ResponseWriter, *http.Request, Post)) *Application {
	verifier, err := standardwebhooks.NewWebhook(Secret)
	if err != nil {
		t.Fatal(err)
	}
	a := new(Application)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return // cut off by a stop
		}
		p := Post{ID: r.Header.Get("webhook-id")}
		if err = verifier.Verify(body, r.Header); err == nil {
			err = json.Unmarshal(body, &p)
		}
		if err != nil || !p.Timestamp.Equal(p.Data.At) {
			t.Errorf("bad post %s: %v", body, err)
		}
		a.mu.Lock()
		a.posts = append(a.posts, p)
		a.mu.Unlock()
		if answer != nil {
			answer(w, r, p)
		}
	}))
	t.Cleanup(server.Close)
	a.URL = server.URL
	return a
}

// Posts returns every try so far.
func (a *Application) Posts() []Post {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.posts[:len(a.posts):len(a.posts)]
}

// tries counts the posts about a job.
func (a *Application) tries(id string) (n int) {
	for _, p := range a.Posts() {
		if p.Data.ID == id {
			n++
		}
	}
	return n
}

var quickPace = pace{
	answer: 30 * time.Second, drain: 10 * time.Millisecond,
	soonest: 20 * time.Millisecond, latest: 50 * time.Millisecond, giveUp: time.Hour,
	probe: 20 * time.Millisecond, postponed: 50 * time.Millisecond,
}

// rig is a NATS server with smsq's streams.
type rig struct {
	t      *testing.T
	pace   pace
	nats   config.NATS
	dir    string
	server *broker.Embedded
	store  *store.Store
	bus    bus.Bus
	// events is what start's webhooks ask for, and app whose they are.
	events, app string
}

func newRig(t *testing.T) *rig { return newRigKeeping(t, time.Hour) }

func newRigKeeping(t *testing.T, retention time.Duration) *rig {
	t.Parallel()
	r := &rig{t: t, pace: quickPace, nats: config.NATS{Listen: "127.0.0.1:0"}, dir: t.TempDir(), events: "final"}
	r.startServer()
	t.Cleanup(func() { r.server.Close() })
	address, err := url.Parse(r.server.URL())
	r.must(err)
	r.nats.Listen = address.Host
	nc, err := nats.Connect(r.server.URL(), nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond), nats.ReconnectBufSize(-1))
	r.must(err)
	t.Cleanup(nc.Close)
	r.bus = bus.New(nc, subject.Default)
	r.store, err = store.New(nc, store.Options{Prefix: subject.Default, Replicas: 1, Retention: retention, MaxBytes: 1 << 28}, metrics.New(), zap.NewNop())
	r.must(err)
	r.must(r.store.Setup(t.Context()))
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) startServer() {
	var err error
	r.server, err = broker.Embed(r.nats, r.dir, zap.NewNop())
	r.must(err)
}

// replica is a running Set.
type replica struct {
	registry *prometheus.Registry
	logs     *observer.ObservedLogs
	stop     func()
	*Set
}

// start runs webhooks named w0, w1 and so on.
func (r *rig) start(urls ...string) replica {
	text := "webhooks:\n"
	for i, u := range urls {
		text += fmt.Sprintf("  w%d: {url: %q, secret: %s, events: [%s]}\n", i, u, Secret, r.events)
	}
	cfg, err := config.Parse([]byte(text))
	r.must(err)
	for name, w := range cfg.Webhooks {
		w.App = r.app
		cfg.Webhooks[name] = w
	}
	core, logs := observer.New(zap.DebugLevel)
	registry := prometheus.NewRegistry()
	members := pool.New(r.store, r.bus.Pool, time.Second, zap.NewNop())
	set := newSet(cfg.Webhooks, Options{r.store, members, r.bus, registry, zap.New(core)}, r.pace)
	r.must(r.store.Open(r.t.Context(), set.Feeds()...))
	leave := wait.Spawn(func(ctx context.Context) { members.Run(ctx, func() bool { return true }) })
	finish := wait.Spawn(set.Run)
	stop := sync.OnceFunc(func() { finish(); leave() })
	r.t.Cleanup(stop)
	return replica{registry, logs, stop, set}
}

// counted sums the counter of a result over all webhooks.
func (p replica) counted(result string) (n int) {
	families, _ := p.registry.Gather()
	for _, m := range families[0].GetMetric() {
		if m.GetLabel()[0].GetValue() == result {
			n += int(m.GetCounter().GetValue())
		}
	}
	return n
}

// end stores a final event for each job.
func (r *rig) end(ids ...string) { r.endOf("", ids...) }

func (r *rig) endOf(app string, ids ...string) {
	r.t.Helper()
	for _, id := range ids {
		state := job.State{Event: message.Event{ID: id, App: app, Status: message.Delivered, Final: true, At: r.store.Now()}}
		_, err := r.store.Events.Start(r.t.Context(), new(job.Ticket), &state).Wait(r.t.Context())
		r.must(err)
	}
}

func (r *rig) consumer() (*jetstream.ConsumerInfo, error) {
	c, err := r.store.JetStream().Consumer(r.t.Context(), "SMS_STATUS", "webhook-w0-status")
	if err != nil {
		return nil, err
	}
	return c.CachedInfo(), nil
}

// settled reports whether the first webhook has nothing more to post.
func (r *rig) settled() bool {
	info, err := r.consumer()
	return err == nil && info.NumPending == 0 && info.NumAckPending == 0
}

// until is apptest.Eventually, which a test inside this package cannot import.
func (r *rig) until(what string, holds func() bool) {
	r.t.Helper()
	tick, timeout := time.Tick(5*time.Millisecond), time.After(time.Minute)
	for !holds() {
		select {
		case <-tick:
		case <-timeout:
			r.t.Fatal("gave up waiting until", what)
		}
	}
}

func numbered(prefix string, n int) (ids []string) {
	for i := range n {
		ids = append(ids, fmt.Sprint(prefix, i))
	}
	return ids
}
