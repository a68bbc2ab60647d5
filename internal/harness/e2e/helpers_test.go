package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/state/broker"
	"github.com/smsq-io/smsq/message"
)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them fit than there are cores.
	_ = flag.Set("test.parallel", "16")
	goleak.VerifyTestMain(m)
}

const (
	number = "+77015550101"
	// quick makes retries prompt.
	quick = "retry: {initial: 10ms, max: 50ms}"
)

// long takes three parts.
var long = strings.Repeat("а", 67) + strings.Repeat("б", 67) + "в"

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// user publishes jobs and sees every event, as a plain subscriber. It fails the
// test if anything follows a final event.
type user struct {
	t  *testing.T
	nc *nats.Conn
	js jetstream.JetStream

	mu     sync.Mutex
	events map[string][]message.Event
	others map[string][][]byte // inbound messages and payments, by subject
}

func newUser(t *testing.T, url string) *user {
	u := &user{t: t, nc: apptest.Connect(t, url), events: map[string][]message.Event{}, others: map[string][][]byte{}}
	var err error
	u.js, err = jetstream.New(u.nc)
	check(t, err)
	_, err = u.nc.Subscribe("sms.status.>", func(m *nats.Msg) {
		var e message.Event
		if err := json.Unmarshal(m.Data, &e); err != nil {
			t.Errorf("event on %s: %v", m.Subject, err)
		}
		u.mu.Lock()
		defer u.mu.Unlock()
		u.events[e.ID] = append(u.events[e.ID], e)
	})
	check(t, err)
	for _, subject := range []string{"sms.inbound.*", "sms.payment.*"} {
		_, err = u.nc.Subscribe(subject, func(m *nats.Msg) {
			u.mu.Lock()
			defer u.mu.Unlock()
			u.others[m.Subject] = append(u.others[m.Subject], m.Data)
		})
		check(t, err)
	}
	check(t, u.nc.Flush())
	t.Cleanup(func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		for id, events := range u.events {
			if i := slices.IndexFunc(events, isFinal); i >= 0 && i < len(events)-1 {
				t.Errorf("job %s has an event after its final one: %v", id, statuses(events))
			}
		}
	})
	return u
}

func isFinal(e message.Event) bool { return e.Final }

func statuses(events []message.Event) string {
	var words []string
	for _, e := range events {
		words = append(words, string(e.Status))
	}
	return strings.Join(words, " ")
}

// simple runs one replica with one SMSC, the provider acme.
func simple(t *testing.T, opts smscsim.Options, settings string) (*user, *apptest.Replica, *apptest.SMSC) {
	r, smsc := apptest.Simple(t, opts, settings)
	return newUser(t, r.NATSURL()), r, smsc
}

func (u *user) publish(subject, format string, args ...any) {
	u.t.Helper()
	_, err := u.js.Publish(apptest.Context(u.t), subject, fmt.Appendf(nil, format, args...))
	check(u.t, err)
}

// send publishes a job, by default to number and with its id as its text.
func (u *user) send(job message.Job) {
	u.t.Helper()
	if job.To == "" {
		job.To = number
	}
	if job.Text == "" {
		job.Text = job.ID
	}
	data, err := json.Marshal(job)
	check(u.t, err)
	u.publish("sms.send", "%s", data)
}

// sendMany publishes n jobs like job, and returns their ids.
func (u *user) sendMany(n int, job message.Job) []string {
	u.t.Helper()
	ids, name := make([]string, n), job.ID
	for i := range ids {
		ids[i] = fmt.Sprintf("%s-%d", name, i)
		job.ID = ids[i]
		u.send(job)
	}
	return ids
}

func (u *user) history(id string) []message.Event {
	u.mu.Lock()
	defer u.mu.Unlock()
	return slices.Clone(u.events[id])
}

func (u *user) await(id, what string, is func(message.Event) bool) (found message.Event) {
	u.t.Helper()
	apptest.Eventually(u.t, "job "+id+" is "+what, func() bool {
		events := u.history(id)
		i := slices.IndexFunc(events, is)
		if i >= 0 {
			found = events[i]
		} else if slices.ContainsFunc(events, isFinal) {
			u.t.Fatalf("job %s was never %s: %s %+v", id, what, statuses(events), events[len(events)-1].Error)
		}
		return i >= 0
	})
	return found
}

// reaches waits for a job's first event with a status.
func (u *user) reaches(id string, status message.Status) message.Event {
	u.t.Helper()
	return u.await(id, string(status), func(e message.Event) bool { return e.Status == status })
}

// ends waits for a job's final event, which must have the status and the reason.
func (u *user) ends(id string, status message.Status, reason message.Reason) message.Event {
	u.t.Helper()
	e := u.await(id, "final", isFinal)
	var got message.Reason
	if e.Error != nil {
		got = e.Error.Reason
	}
	if e.Status != status || got != reason {
		u.t.Errorf("job %s ended %s %+v, want %s %q; its way: %s", id, e.Status, e.Error, status, reason, statuses(u.history(id)))
	}
	return e
}

func (u *user) delivered(ids ...string) (last message.Event) {
	u.t.Helper()
	for _, id := range ids {
		last = u.ends(id, message.Delivered, "")
	}
	return last
}

// received waits for n messages on a subject, and returns all that have come.
func received[T any](u *user, subject string, n int) (values []T) {
	u.t.Helper()
	apptest.Eventually(u.t, fmt.Sprintf("%s has had %d messages", subject, n), func() bool {
		u.mu.Lock()
		defer u.mu.Unlock()
		values = make([]T, len(u.others[subject]))
		for i, data := range u.others[subject] {
			check(u.t, json.Unmarshal(data, &values[i]))
		}
		return len(values) >= n
	})
	return values
}

func (u *user) stream(name string) jetstream.StreamState {
	u.t.Helper()
	s, err := u.js.Stream(apptest.Context(u.t), name)
	check(u.t, err)
	return s.CachedInfo().State
}

// drained waits until the streams hold no work.
func (u *user) drained(streams ...string) {
	u.t.Helper()
	for _, name := range streams {
		apptest.Eventually(u.t, name+" is empty", func() bool { return u.stream(name).Msgs == 0 })
	}
}

func texts(smsc *apptest.SMSC) []string {
	var all []string
	for _, a := range smsc.Accepted() {
		all = append(all, a.Text)
	}
	return all
}

func logged(t *testing.T, r *apptest.Replica, snippet string) {
	t.Helper()
	apptest.Eventually(t, "the log says "+snippet, func() bool { return r.Logs.FilterMessageSnippet(snippet).Len() > 0 })
}

// metric returns the sum of a counter or gauge over its labels.
func metric(t *testing.T, r *apptest.Replica, name string) (sum float64) {
	t.Helper()
	_, body := get(t, r.HTTPURL()+"/metrics")
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(body))
	check(t, err)
	for _, m := range families[name].GetMetric() {
		sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
	}
	return sum
}

// natsServer is a NATS server apart from the replicas, which can stop and come
// back on its port with its data.
type natsServer struct {
	t      *testing.T
	addr   string
	dir    string
	server *broker.Embedded
	// front stays when the server stops, so that nothing else gets its port.
	front *proxy
}

func newNATS(t *testing.T) *natsServer {
	s := &natsServer{t: t, dir: t.TempDir()}
	s.front = newProxy(t, "")
	s.addr = s.front.addr
	s.start()
	t.Cleanup(s.stop)
	return s
}

func (s *natsServer) url() string { return "nats://" + s.addr }

func (s *natsServer) start() {
	var err error
	s.server, err = broker.Embed(config.NATS{Listen: "127.0.0.1:0"}, s.dir, zap.NewNop())
	check(s.t, err)
	s.front.aim(strings.TrimPrefix(s.server.URL(), "nats://"))
}

func (s *natsServer) stop() {
	if s.server != nil {
		s.front.aim("")
		s.server.Close()
		s.server = nil
	}
}

// replica runs a replica on the server.
func (s *natsServer) replica(format string, args ...any) *apptest.Replica {
	return apptest.Start(s.t, "nats: {url: "+s.url()+"}\n"+format, args...)
}

// remote runs a replica whose way to the server can be cut, with a heartbeat that
// makes its tenure six seconds.
func (s *natsServer) remote(format string, args ...any) (*apptest.Replica, *proxy) {
	way := newProxy(s.t, s.addr)
	cfg := apptest.Config(s.t, "nats: {url: nats://"+way.addr+"}\n"+format, args...)
	return apptest.Run(s.t, cfg, app.Options{Heartbeat: 500 * time.Millisecond}), way
}

// proxy forwards connections to a target that can change.
type proxy struct {
	addr string

	mu     sync.Mutex
	target string
	conns  []net.Conn
}

func newProxy(t *testing.T, target string) *proxy {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	p := &proxy{addr: l.Addr().String(), target: target}
	t.Cleanup(func() {
		l.Close()
		p.aim("")
	})
	go func() {
		for {
			in, err := l.Accept()
			if err != nil {
				return
			}
			p.forward(in)
		}
	}()
	return p
}

func (p *proxy) forward(in net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.target == "" {
		in.Close()
		return
	}
	out, err := net.Dial("tcp", p.target)
	if err != nil {
		in.Close()
		return
	}
	p.conns = append(p.conns, in, out)
	for _, pair := range [][2]net.Conn{{in, out}, {out, in}} {
		go func() {
			_, _ = io.Copy(pair[0], pair[1])
			pair[0].Close()
		}()
	}
}

// aim cuts all connections, and sends new ones to target, or nowhere if it is empty.
func (p *proxy) aim(target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.conns {
		c.Close()
	}
	p.target, p.conns = target, nil
}

var web = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: apptest.Patience}

func get(t *testing.T, url string) (status int, body string) {
	t.Helper()
	return request(t, http.MethodGet, url, "")
}

func request(t *testing.T, method, url, payload string) (status int, body string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(payload))
	check(t, err)
	resp, err := web.Do(req)
	check(t, err)
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	check(t, err)
	return resp.StatusCode, string(data)
}
