// Package apptest runs whole replicas inside a test's process, on real sockets.
package apptest

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest"
	"go.uber.org/zap/zaptest/observer"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/state/broker"
)

// Patience bounds each wait of a test.
const Patience = natstest.Patience

// Context ends with the test, or after Patience.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually waits until a condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	natstest.Eventually(t, what, holds)
}

// Replica is a running replica with a client of its own.
type Replica struct {
	*app.Replica
	Config *config.Config
	Conn   *nats.Conn
	Client *client.Client
	Logs   *observer.ObservedLogs
	// Stop drains the replica and waits for it. The test's end calls it too.
	Stop func()
}

// Config parses a configuration, and gives it a data directory of its own and free ports.
func Config(t testing.TB, format string, args ...any) *config.Config {
	t.Helper()
	cfg, err := config.Parse(fmt.Appendf(nil, format, args...))
	if err != nil {
		t.Fatal(err)
	}
	cfg.DataDir, cfg.HTTP.Listen, cfg.NATS.Listen = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	return cfg
}

// Start runs a replica with the configuration that format and args spell.
func Start(t testing.TB, format string, args ...any) *Replica {
	t.Helper()
	return Run(t, Config(t, format, args...), app.Options{})
}

// Run runs a replica, and returns once it takes jobs in.
func Run(t testing.TB, cfg *config.Config, opts app.Options) *Replica {
	t.Helper()
	observed, logs := observer.New(zap.DebugLevel)
	log := zap.New(zapcore.NewTee(observed, zaptest.NewLogger(t, zaptest.Level(zap.InfoLevel)).Core()))
	replica, err := app.New(cfg, log, opts)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := replica.Run(ctx); err != nil {
			t.Errorf("replica: %v", err)
		}
	}()
	r := &Replica{Replica: replica, Config: cfg, Logs: logs, Stop: sync.OnceFunc(func() { cancel(); <-done })}
	t.Cleanup(r.Stop)
	select {
	case <-replica.Started():
	case <-done:
		t.FailNow()
	case <-time.After(Patience):
		t.Fatal("the replica did not start")
	}
	login, err := broker.Login(cfg.NATS)
	if err != nil {
		t.Fatal(err)
	}
	r.Conn = Connect(t, replica.NATSURL(), login...)
	r.Client = client.New(r.Conn, client.WithPrefix(cfg.NATS.Prefix))
	return r
}

// Connect returns a connection that lasts as long as the test.
func Connect(t testing.TB, url string, opts ...nats.Option) *nats.Conn {
	t.Helper()
	nc, err := nats.Connect(url, append(opts, nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	return nc
}

// SMSC is a simulated SMSC that remembers what it accepted.
type SMSC struct {
	*smscsim.Server
	mu       sync.Mutex
	accepted []sim.Accepted
}

// NewSMSC starts an SMSC that lasts as long as the test.
func NewSMSC(t testing.TB, opts smscsim.Options) *SMSC {
	t.Helper()
	s := &SMSC{}
	opts.OnAccept = func(a sim.Accepted) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.accepted = append(s.accepted, a)
	}
	var err error
	if s.Server, err = smscsim.New(opts); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// Accepted returns the submits that the SMSC has taken, in order.
func (s *SMSC) Accepted() []sim.Accepted {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.accepted[:len(s.accepted):len(s.accepted)]
}

// YAML returns the settings of a provider for this SMSC as a flow mapping, with
// more keys such as "rate: 10, window: 1".
func (s *SMSC) YAML(more string) string {
	return fmt.Sprintf("{type: smpp, addr: %q, system_id: test, password: secret, from: Acme, %s}", s.Addr(), more)
}

// Simple runs a replica whose one provider, acme, is a new SMSC. more is as in YAML.
func Simple(t testing.TB, opts smscsim.Options, more string) (*Replica, *SMSC) {
	t.Helper()
	smsc := NewSMSC(t, opts)
	return Start(t, "providers: {acme: %s}", smsc.YAML(more)), smsc
}
