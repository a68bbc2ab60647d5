package webhook

import (
	"context"
	"math"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

func TestWebhookOfAnAppGetsOnlyItsNews(t *testing.T) {
	r := newRig(t)
	var up atomic.Bool
	var taken sync.Map
	app := NewApplication(t, func(w http.ResponseWriter, _ *http.Request, p Post) {
		if up.Load() {
			taken.Store(p.Data.ID, true)
		} else {
			w.WriteHeader(http.StatusInternalServerError)
		}
	})
	news := func(when string) {
		for _, owner := range []string{"", "shop", "shop2"} {
			r.endOf(owner, when+" job of "+owner)
			r.must(r.store.Inbound.Add(t.Context(), message.Inbound{ID: when + " SMS of " + owner, Provider: "acme", App: owner}))
		}
		r.must(r.store.Inbound.AddPayment(t.Context(), "acme", message.Payment{PremiumRequest: message.PremiumRequest{SMSID: when}}))
	}

	// It is everybody's at first, and leaves news both in its debt and in its consumers.
	r.events = "final, inbound"
	everybody := r.start(app.URL)
	news("logged")
	r.trim(everybody)
	news("retried")
	r.until("the last has failed", func() bool { return app.tries("retried job of shop2") > 0 && app.tries("retried SMS of shop2") > 0 })
	everybody.stop()

	r.events, r.app = "final, inbound, payment", "shop"
	before := len(app.Posts())
	shop := r.start(app.URL)
	up.Store(true)
	news("new")
	r.until("all is settled", func() bool { return shop.counted("delivered") >= 6 && r.owes() })
	shop.stop()
	for _, when := range []string{"logged", "retried", "new"} {
		for _, id := range []string{when + " job of shop", when + " SMS of shop"} {
			if _, ok := taken.Load(id); !ok {
				t.Errorf("%s is missing", id)
			}
		}
	}
	if shop.counted("delivered") != 6 || len(shop.Feeds()) != 2 {
		t.Errorf("it reads %d kinds of news, and got %+v", len(shop.Feeds()), app.Posts()[before:])
	}
}

// receiver is a target's far end.
type receiver struct {
	mu       sync.Mutex
	subjects []string
}

func (to *receiver) deliver(_ context.Context, n Notice) *Refusal {
	to.mu.Lock()
	defer to.mu.Unlock()
	to.subjects = append(to.subjects, n.Subject)
	return nil
}

func (to *receiver) got() []string {
	to.mu.Lock()
	defer to.mu.Unlock()
	return slices.Sorted(slices.Values(to.subjects))
}

func TestNewsWaitsForAReplicaThatCanDeliver(t *testing.T) {
	r := newRig(t)
	start := func(to *receiver, bound <-chan struct{}) replica {
		p := r.start()
		r.must(p.Reload(t.Context(), Target{Front: "test", App: "shop", Kind: store.StatusNews, Deliver: to.deliver, Present: func(ctx context.Context) context.Context {
			select {
			case <-bound:
			case <-ctx.Done():
			}
			return ctx
		}}))
		return p
	}
	var never, later receiver
	bound := make(chan struct{})
	absent, _ := start(&never, nil), start(&later, bound)
	r.endOf("shop", "a")
	r.endOf("other", "b")
	r.trim(absent)
	r.endOf("shop", "c")
	if batch, err := absent.Needs(t.Context()); err != nil || batch != math.MaxUint64 {
		t.Errorf("a target that nobody can reach keeps batch %d beyond its retention (%v)", batch, err)
	}

	close(bound)
	r.until("both have come", func() bool { return len(later.got()) >= 2 })
	if got := strings.Join(later.got(), " "); got != "sms.status.shop.a sms.status.shop.c" || len(never.got()) > 0 {
		t.Errorf("got %s, and the other replica %s", got, never.got())
	}
}

func TestTargetThatIsAloneLosesNothingWhenItSlowsDown(t *testing.T) {
	r := newRig(t)
	r.pace.probe *= 10
	var to [2]receiver
	// The lease may move once, when the second replica joins.
	var calls, holder, turns atomic.Int32
	resume := make(chan struct{})
	for i := range to {
		r.must(r.start().Reload(t.Context(), Target{Front: "test", Kind: store.StatusNews, Alone: true, Deliver: func(ctx context.Context, n Notice) *Refusal {
			if holder.Swap(int32(i+1)) != int32(i+1) {
				turns.Add(1)
			}
			if calls.Add(1) > 3*window {
				<-resume
			}
			return to[i].deliver(ctx, n)
		}}))
	}
	const n = 2 * ahead
	r.end(numbered("job", n)...)
	r.until("it holds more than the window", func() bool { return calls.Load() > 4*window })
	close(resume)
	r.until("all have come", func() bool {
		return len(slices.Compact(slices.Sorted(slices.Values(slices.Concat(to[0].got(), to[1].got()))))) == n
	})
	if turns.Load() > 2 {
		t.Errorf("the replicas took %d turns", turns.Load())
	}
}
