package pool

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/internal/wait"
)

// beat makes a tenure 2.4 s.
const beat = 200 * time.Millisecond

// member is a replica that competes for the provider acme.
type member struct {
	*Pool
	nc *nats.Conn
	// link is what its tries to connect come to, and up counts its connections.
	link atomic.Pointer[Link]
	up   atomic.Int64
	// withdraw ends its contest, and leave its membership too.
	withdraw, leave func()
}

var (
	connects = Link{Up: true}
	refused  = Link{Error: "connection refused"}
	hangs    = Link{}
)

func newServer(t *testing.T) string {
	t.Parallel()
	return natstest.Start(t, &server.Options{JetStream: true, JetStreamMaxStore: 1 << 40}).ClientURL()
}

func join(t *testing.T, url string, slots int, terms Terms, link Link) *member {
	t.Helper()
	nc, err := nats.Connect(url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	s, err := store.New(nc, store.Options{Prefix: subject.Default, Replicas: 1, Retention: time.Hour, MaxBytes: 1 << 30}, metrics.New(), zap.NewNop())
	if err == nil {
		err = s.Setup(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	m := &member{Pool: New(s, bus.New(nc, subject.Default).Pool, beat, zap.NewNop()), nc: nc}
	m.link.Store(&link)
	stopRounds := wait.Spawn(func(ctx context.Context) { m.Run(ctx, func() bool { return true }) })
	stopContest := wait.Spawn(func(ctx context.Context) { m.Compete(ctx, "acme", slots, terms, m.use) })
	m.withdraw = stopContest
	m.leave = func() { stopContest(); stopRounds() }
	t.Cleanup(m.leave)
	return m
}

func (m *member) use(l *Lease) {
	l.Report(Link{})
	for l.Yield.Err() == nil {
		link := *m.link.Load()
		if l.Report(link); link.Up {
			m.up.Add(1)
			defer m.up.Add(-1)
			<-l.Yield.Done()
		}
		wait.Sleep(l.Yield, beat/2)
	}
}

func (m *member) awaitUp(t *testing.T, n int64) {
	t.Helper()
	natstest.Eventually(t, "a replica has its connections", func() bool { return m.up.Load() == n })
}

func (m *member) failed() bool { return !m.View().Replicas[m.ID()].Failed["acme"].IsZero() }

func TestReplicaThatCannotConnectYields(t *testing.T) {
	for name, link := range map[string]Link{"refused": refused, "hangs": hangs} {
		t.Run(name, func(t *testing.T) {
			url := newServer(t)
			able := join(t, url, 2, Terms{}, connects)
			able.awaitUp(t, 2)
			unable := join(t, url, 2, Terms{}, link)
			natstest.Eventually(t, "it has failed", unable.failed)
			able.awaitUp(t, 2)

			// It is still the one to try when nobody else is left.
			unable.link.Store(&connects)
			able.leave()
			unable.awaitUp(t, 2)
			natstest.Eventually(t, "it no longer counts as failed", func() bool { return !unable.failed() })
		})
	}
}

func TestAfterAnOutageTheSlotFindsWhoCanConnect(t *testing.T) {
	natstest.TakesLong(t)
	url := newServer(t)
	members := []*member{join(t, url, 1, Terms{}, refused), join(t, url, 1, Terms{}, refused), join(t, url, 1, Terms{}, refused)}
	for _, m := range members {
		natstest.Eventually(t, "each has had its turn", m.failed)
	}
	natstest.Eventually(t, "the slot has gone round again", func() bool {
		lasted, out := members[0].Outage("acme")
		if !out {
			t.Fatal("the provider counts as available while its slot moves")
		}
		return lasted > 4*refusedBeats*beat
	})
	members[1].link.Store(&connects)
	members[1].awaitUp(t, 1)
	natstest.Eventually(t, "the provider is available", func() bool { return members[0].Available("acme") })
}

func TestLowestSettingsHoldUntilAllHaveChanged(t *testing.T) {
	url := newServer(t)
	wide := join(t, url, 4, Terms{Rate: 200, Burst: 4}, connects)
	wide.awaitUp(t, 4)
	narrow := join(t, url, 1, Terms{Rate: 100, Burst: 2}, connects)
	natstest.Eventually(t, "one slot has all of the lower rate", func() bool {
		want := Limits{Slots: 1, Rate: 100, Burst: 2, Shares: 1}
		return wide.View().Limits("acme") == want && narrow.View().Limits("acme") == want && wide.up.Load()+narrow.up.Load() == 1
	})
	narrow.leave()
	wide.awaitUp(t, 4)
	if got, want := wide.View().Limits("acme"), (Limits{4, 200, 4, 4}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestCutOffReplicaLetsGoBeforeItIsEvicted(t *testing.T) {
	url := newServer(t)
	cut := join(t, url, 1, Terms{}, connects)
	cut.awaitUp(t, 1)
	if cut.Steady() == 0 {
		t.Error("it is not steady while it has NATS")
	}
	cut.nc.Close()
	other := join(t, url, 1, Terms{}, connects)
	other.awaitUp(t, 1)
	if alive, err := other.Alive(t.Context(), cut.ID()); alive || err != nil || cut.up.Load() != 0 || cut.Steady() != 0 {
		t.Errorf("the cut-off replica: alive %v (%v), %d connections, steady for %v", alive, err, cut.up.Load(), cut.Steady())
	}
}

func TestHoldReachesEveryReplica(t *testing.T) {
	url := newServer(t)
	a, b := join(t, url, 1, Terms{}, connects), join(t, url, 1, Terms{}, connects)
	a.Hold("acme", Hold{Since: time.Now(), Stopped: true})
	natstest.Eventually(t, "the other has the stop", func() bool { return !b.Available("acme") })
	if err := b.SetHold(t.Context(), "acme", Hold{}); err != nil {
		t.Fatal(err)
	}
	natstest.Eventually(t, "the first has the resume", func() bool { return a.Available("acme") })
}

func TestDeclaredLimitsHoldBetweenTwoContests(t *testing.T) {
	url := newServer(t)
	low, high := join(t, url, 2, Terms{Rate: 40}, connects), join(t, url, 4, Terms{Rate: 400}, connects)
	low.Declare(map[string]Wish{"acme": {2, Terms{Rate: 40}}})
	low.awaitUp(t, 1)
	low.withdraw()
	natstest.Eventually(t, "the other has heard that the slot is free", func() bool {
		said, known := high.View().Replicas[low.ID()]
		return known && len(said.Links) == 0 && len(low.View().Replicas[low.ID()].Links) == 0
	})
	if got := high.View().Limits("acme"); got.Slots != 2 || got.Rate != 40 {
		t.Errorf("the limits are %+v", got)
	}
	low.Declare(nil)
	high.awaitUp(t, 4)
}
