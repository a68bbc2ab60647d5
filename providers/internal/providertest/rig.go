package providertest

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	hookToken = "h00k-t0ken"
	plainText = "Your code is 481516"
)

// rig is one adapter with a simulator of its own.
type rig struct {
	*testing.T
	vendor Vendor
	build  Constructor[providers.Sender]
	cfg    config.Provider
	sender providers.Sender
	inbox  Inbox
	stop   func()

	mu       sync.Mutex
	accepted []sim.Accepted
}

func newRig(t *testing.T, v Vendor, build Constructor[providers.Sender]) *rig {
	r := &rig{T: t, vendor: v, build: build, cfg: Config(v.Type)}
	mux := http.NewServeMux()
	hooks := httptest.NewServer(mux)
	t.Cleanup(hooks.Close)
	path := "/hooks/" + v.Type + "/" + hookToken
	r.cfg.HookToken, r.cfg.HookURL = hookToken, config.Secret(hooks.URL+path)

	r.stop = sync.OnceFunc(v.Start(t, &r.cfg, func(a sim.Accepted) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.accepted = append(r.accepted, a)
	}))
	t.Cleanup(r.stop)

	r.sender = r.adapter(r.cfg)
	if h, ok := r.sender.(providers.Hooker); ok {
		mux.Handle(path, h.Hook(&r.inbox))
	}
	return r
}

// adapter builds an adapter whose log is searched for private matter at the end.
func (r *rig) adapter(cfg config.Provider) providers.Sender {
	core, logs := observer.New(zap.DebugLevel)
	r.Cleanup(func() {
		for _, entry := range logs.All() {
			checkDiscreet(r, fmt.Sprint(entry.Message, entry.ContextMap()), string(cfg.Password), hookToken, plainText, r.number(0))
		}
	})
	sender, err := r.build(cfg, zap.New(core))
	if err != nil {
		r.Fatalf("New: %v", err)
	}
	return sender
}

func (r *rig) connect() providers.Conn { return Connect(r, r.sender, &r.inbox) }

func (r *rig) prefix() string { return cmp.Or(r.vendor.Prefix, "+7701") }

// number returns the nth number that triggers nothing.
func (r *rig) number(n int) string { return fmt.Sprintf("%s555%04d", r.prefix(), n) }

func (r *rig) trigger(outcome sim.Outcome) string {
	i := slices.IndexFunc(sim.Triggers(), func(t sim.Trigger) bool { return t.Outcome == outcome })
	return r.prefix() + sim.Triggers()[i].Suffix
}

func (r *rig) submits(to, text string) []providers.Submit {
	r.Helper()
	m := Message(to, text)
	m.From = r.cfg.From
	return Submits(r, r.sender, m)
}

func (r *rig) plain(to string) providers.Submit { return r.submits(to, plainText)[0] }

// send makes one request and checks what holds for every result.
func (r *rig) send(conn providers.Conn, batch ...providers.Submit) []providers.Result {
	r.Helper()
	results := conn.Send(r.Context(), batch)
	if len(results) != len(batch) {
		r.Fatalf("%d results for %d submits", len(results), len(batch))
	}
	for i, res := range results {
		checkResult(r, batch[i], res)
	}
	return results
}

func checkResult(t testing.TB, s providers.Submit, res providers.Result) {
	t.Helper()
	if res.Err == nil {
		return
	}
	checkDiscreet(t, res.Err.Error(), s.To, s.Text, hookToken)
	if !slices.Contains(message.Reasons(), res.Err.Reason) {
		t.Errorf("%s has no reason from the vocabulary", show(res))
	}
}

func (r *rig) mustAccept(conn providers.Conn, s providers.Submit) providers.Result {
	r.Helper()
	res := r.send(conn, s)[0]
	if res.Err != nil || res.ID == "" {
		r.Fatalf("got %s, want it accepted with an id", show(res))
	}
	return res
}

func (r *rig) mustFail(conn providers.Conn, s providers.Submit, want ...providers.Action) *providers.Error {
	r.Helper()
	res := r.send(conn, s)[0]
	if res.Err == nil || !slices.Contains(want, res.Err.Action) {
		r.Fatalf("got %s, want one of %v", show(res), want)
	}
	return res.Err
}

// arrived waits until the simulator has n submits for a number, fails if it has
// more, and returns them in the order of their parts.
func (r *rig) arrived(to string, n int) []sim.Accepted {
	r.Helper()
	var got []sim.Accepted
	Await(r, "the simulator to accept", func() bool {
		got = r.acceptedFor(to)
		return len(got) >= n
	})
	if len(got) != n {
		r.Fatalf("the simulator accepted %d submits for %s, want %d", len(got), to, n)
	}
	slices.SortStableFunc(got, func(a, b sim.Accepted) int { return a.Part - b.Part })
	return got
}

func (r *rig) acceptedFor(to string) []sim.Accepted {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.accepted), func(a sim.Accepted) bool { return "+"+a.To != to })
}

// receipt returns a submit's final receipt, if one has come. It polls only a
// provider that has no other way, so that a broken hook cannot hide behind polling.
func (r *rig) receipt(s providers.Submit, res providers.Result) (message.Receipt, bool) {
	r.Helper()
	receipts := r.inbox.Receipts()
	if r.polled() {
		var err error
		if receipts, err = r.sender.(providers.Poller).Poll(r.Context(), []providers.Result{res}); err != nil {
			r.Fatalf("Poll: %v", err)
		}
	}
	for _, got := range receipts {
		names := got.ID == s.ID || sameID(got.ProviderID, res.ID) || sameID(got.ProviderID, res.Alias)
		if names && got.Status != message.Pending {
			return got, true
		}
	}
	return message.Receipt{}, false
}

func (r *rig) polled() bool {
	_, polls := r.sender.(providers.Poller)
	_, hooks := r.sender.(providers.Hooker)
	return polls && (!hooks || r.cfg.HookURL == "")
}

func sameID(a, b string) bool {
	return a != "" && b != "" && strings.EqualFold(strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0"))
}

func (r *rig) mustEnd(s providers.Submit, res providers.Result, want ...message.Status) {
	r.Helper()
	var got message.Receipt
	Await(r, "a final receipt", func() (ok bool) {
		got, ok = r.receipt(s, res)
		return ok
	})
	if !slices.Contains(want, got.Status) {
		r.Fatalf("got the receipt %+v, want one of %v", got, want)
	}
	if got.Status != message.Delivered && !slices.Contains(message.Reasons(), got.Reason) {
		r.Errorf("the receipt %+v has no reason from the vocabulary", got)
	}
	checkDiscreet(r, got.Message, s.To, s.Text)
}

func (r *rig) mustDeliver(conn providers.Conn, s providers.Submit) {
	r.Helper()
	r.mustEnd(s, r.mustAccept(conn, s), message.Delivered)
}

func (r *rig) mustBeDone(conn providers.Conn) {
	r.Helper()
	Await(r, "Done", func() bool { return isDone(conn) })
	if conn.Err() == nil {
		r.Fatal("Err is nil after Done")
	}
	checkDiscreet(r, conn.Err().Error())
}

func isDone(conn providers.Conn) bool {
	select {
	case <-conn.Done():
		return true
	default:
		return false
	}
}
