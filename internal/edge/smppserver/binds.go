package smppserver

import (
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/wait"
)

// binds is those of one replica.
type binds struct {
	most    int // for each app
	gauge   *prometheus.GaugeVec
	arrived wait.Broadcast

	mu sync.Mutex
	// byID keeps a bind for a while after its end, for heard.
	byID      map[string]*bind
	count     map[string]int
	receiving map[string]*receivers // by app, while it has any
}

// receivers are an app's binds that take deliveries.
type receivers struct {
	binds []*bind
	// ctx ends with the last of them.
	ctx    context.Context
	cancel context.CancelFunc
}

func newBinds(most int, gauge *prometheus.GaugeVec) *binds {
	return &binds{most: most, gauge: gauge, byID: map[string]*bind{}, count: map[string]int{}, receiving: map[string]*receivers{}}
}

// add reports whether the app may have another bind. If so, remove must follow.
func (all *binds) add(b *bind) bool {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.count[b.app.Name] >= all.most {
		return false
	}
	all.count[b.app.Name]++
	all.gauge.WithLabelValues(b.app.Name).Inc()
	all.name(b)
	return true
}

// open has deliveries go to a bind, if it takes any, until retire.
func (all *binds) open(b *bind, session *smpp.Session) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if b.session = session; b.mode == smpp.Transmitter {
		return
	}
	r := all.receiving[b.app.Name]
	if r == nil {
		r = &receivers{}
		r.ctx, r.cancel = context.WithCancel(context.Background())
		all.receiving[b.app.Name] = r
	}
	r.binds = append(r.binds, b)
	all.arrived.Wake()
}

func (all *binds) retire(b *bind) {
	all.mu.Lock()
	defer all.mu.Unlock()
	r := all.receiving[b.app.Name]
	if r == nil {
		return
	}
	if r.binds = slices.DeleteFunc(r.binds, func(other *bind) bool { return other == b }); len(r.binds) == 0 {
		r.cancel()
		delete(all.receiving, b.app.Name)
	}
}

func (all *binds) remove(b *bind) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.count[b.app.Name]--
	all.gauge.WithLabelValues(b.app.Name).Dec()
	time.AfterFunc(2*answerTime, func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		delete(all.byID, b.id)
	})
}

// present waits until an app has a receiving bind or ctx ends. The context that it returns
// ends with ctx, or with the app's last such bind.
func (all *binds) present(ctx context.Context, app string) context.Context {
	for ctx.Err() == nil {
		arrived := all.arrived.Next()
		all.mu.Lock()
		r := all.receiving[app]
		all.mu.Unlock()
		if r != nil {
			both, cancel := context.WithCancel(ctx)
			stop := context.AfterFunc(r.ctx, cancel)
			context.AfterFunc(both, func() { stop() })
			return both
		}
		select {
		case <-arrived:
		case <-ctx.Done():
		}
	}
	return ctx
}

// pick returns the app's receiving bind that has least in hand, so that one which is stuck
// holds up little. Equals take turns. Unless the session is nil, done must follow.
func (all *binds) pick(app string) (_ *smpp.Session, done func()) {
	all.mu.Lock()
	defer all.mu.Unlock()
	r := all.receiving[app]
	if r == nil {
		return nil, nil
	}
	b := slices.MinFunc(r.binds, func(a, b *bind) int { return a.delivering - b.delivering })
	r.binds = append(slices.DeleteFunc(r.binds, func(other *bind) bool { return other == b }), b)
	b.delivering++
	return b.session, func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		b.delivering--
	}
}

// A part is stored with the id of its bind, which tells whether the client has its answer.

// heard reports whether, for all that this replica knows, the client has had the answers to
// the parts that were stored under an id.
func (all *binds) heard(id string) bool {
	all.mu.Lock()
	defer all.mu.Unlock()
	b := all.byID[id]
	return b != nil && (b.session == nil || !b.session.Torn())
}

func (all *binds) idOf(b *bind) string {
	all.mu.Lock()
	defer all.mu.Unlock()
	return b.id
}

// doubt gives a bind a new id, after it has refused a part that may be stored nevertheless.
func (all *binds) doubt(b *bind) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.byID[b.id] == b {
		delete(all.byID, b.id)
		all.name(b)
	}
}

// name is for a caller that holds mu.
func (all *binds) name(b *bind) {
	b.id = rand.Text()[:12]
	all.byID[b.id] = b
}
