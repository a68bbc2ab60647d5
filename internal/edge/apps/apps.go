// Package apps knows who is calling and what they may do, and takes their jobs in. The
// HTTP API, the Kannel front and the SMPP server are all thin over it.
package apps

import (
	"crypto/sha256"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/wait"
)

// Options are what a Set works with.
type Options struct {
	Client *client.Client
	// Current reports whether every replica knows of apps and campaigns.
	Current func() bool
	Metrics prometheus.Registerer
	Log     *zap.Logger
}

// Set is the apps of the configuration in force.
type Set struct {
	opts Options
	// token is the hash of http.token, which no reload changes, or nil.
	token    *digest
	roster   atomic.Pointer[roster]
	changed  wait.Broadcast
	brake    *brake
	failures prometheus.Counter
}

// roster is what one configuration says. It is never changed.
type roster struct {
	byName   map[string]*App
	bySecret map[digest]*App
	region   string
	// inUse says that this configuration or an earlier one had the key apps.
	inUse bool
}

// Secrets are found and compared by their hashes, so the time that takes tells nothing.
type digest [sha256.Size]byte

func hash(secret string) digest { return sha256.Sum256([]byte(secret)) }

// New returns the apps of a configuration.
func New(cfg *config.Config, opts Options) *Set {
	s := &Set{opts: opts, brake: newBrake(), failures: promauto.With(opts.Metrics).NewCounter(prometheus.CounterOpts{
		Name: "smsq_login_failures_total", Help: "Wrong secrets that were shown to any listener.",
	})}
	if cfg.HTTP.Token != "" {
		s.token = new(hash(string(cfg.HTTP.Token)))
	}
	s.roster.Store(&roster{})
	s.Reload(cfg)
	return s
}

// Reload puts another configuration's apps in force.
func (s *Set) Reload(cfg *config.Config) {
	r := &roster{
		byName: map[string]*App{}, bySecret: map[digest]*App{},
		region: cfg.DefaultRegion, inUse: cfg.Apps != nil || s.roster.Load().inUse,
	}
	for name, settings := range cfg.Apps {
		a := &App{settings}
		r.byName[name], r.bySecret[hash(string(a.Secret))] = a, a
	}
	s.roster.Store(r)
	s.changed.Wake()
}

// Changed returns a channel that the next reload closes. Get it before looking at the apps.
func (s *Set) Changed() <-chan struct{} { return s.changed.Next() }

// Get returns an app, or nil if it is gone.
func (s *Set) Get(name string) *App { return s.roster.Load().byName[name] }

// All returns the apps in the order of their names.
func (s *Set) All() []*App {
	byName := s.roster.Load().byName
	all := make([]*App, 0, len(byName))
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, byName[name])
	}
	return all
}

// Renew returns an app that logged in earlier with its settings of now, or nil if the
// secret that it used has been withdrawn.
func (s *Set) Renew(a *App) *App {
	if a == nil || a == Operator {
		return a
	}
	if now := s.Get(a.Name); now != nil && now.Secret == a.Secret {
		return now
	}
	return nil
}

// Client returns one that sees only an app's own jobs. The operator's sees those of no
// app, and can be turned to any with As.
func (s *Set) Client(a *App) *client.Client { return s.opts.Client.As(a.Name) }
