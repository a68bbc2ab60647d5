package providertest

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// batchOf returns a submit for each of the first n numbers, or for one if the provider takes no batches.
func (r *rig) batchOf(n int) (batch []providers.Submit) {
	if _, ok := r.sender.(providers.Batcher); !ok {
		n = 1
	}
	for i := range n {
		batch = append(batch, r.plain(r.number(i)))
	}
	return batch
}

// giveUp sends a batch and stops waiting for the answer once late holds. All must be in doubt.
func (r *rig) giveUp(conn providers.Conn, batch []providers.Submit, late func() bool) []providers.Result {
	r.Helper()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	sent := make(chan []providers.Result, 1)
	go func() { sent <- conn.Send(ctx, batch) }()
	Await(r, "the answer to be late", late)
	cancel()
	results := <-sent
	for _, res := range results {
		if res.Err == nil || res.Err.Action != providers.InDoubt {
			r.Fatalf("got %s, want it in doubt", show(res))
		}
	}
	return results
}

// lateAnswer has the provider do its work, and its answer come when nobody waits for it.
func lateAnswer(r *rig) {
	_, answers := r.valves()
	conn, batch := r.connect(), r.batchOf(3)
	answers.shut()
	results := r.giveUp(conn, batch, func() bool { return len(r.acceptedFor(batch[len(batch)-1].To)) > 0 })

	if echoer, ok := r.sender.(providers.Echoer); ok && echoer.EchoesRef() {
		for i, s := range batch {
			ref, id := cmp.Or(results[i].Err.Ref, s.Ref), r.arrived(s.To, 1)[0].ID
			Await(r, "a receipt with the submit's Ref", func() bool {
				return slices.ContainsFunc(r.inbox.Receipts(), func(got message.Receipt) bool {
					return got.ProviderID == ref || got.Ref == ref && got.ProviderID == id
				})
			})
		}
	}

	answers.open()
	if isDone(conn) {
		conn = r.connect()
	}
	next := r.plain(r.number(len(batch)))
	res := r.mustAccept(conn, next)
	if sameID(res.ID, r.arrived(batch[0].To, 1)[0].ID) {
		r.Error("the late answer was taken for that of the next submit")
	}
	r.mustEnd(next, res, message.Delivered)
}

// lateRegistration has a request reach the provider when nobody waits for its answer.
func lateRegistration(r *rig) {
	requests, _ := r.valves()
	conn, s := r.connect(), r.plain(r.number(0))
	requests.shut()
	r.giveUp(conn, []providers.Submit{s}, requests.held.Load)
	late := requests.gate.Swap(nil) // further requests overtake it
	release := sync.OnceFunc(func() { close(*late) })
	defer release()

	finder, finds := r.sender.(providers.Finder)
	if finds {
		if _, found, err := finder.Find(r.Context(), s.Ref); found || err != nil {
			r.Errorf("Find before the request arrived: found %v, error %v", found, err)
		}
	}
	release()
	r.arrived(s.To, 1)
	if finds { // smsq sends it again with no mark
		r.mustDeliver(conn, s)
		r.arrived(s.To, 1)
	}
}

func closesUnannounced(r *rig) {
	r.behind(func(provider http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) { httpsim.CloseAfter(w, req, provider) })
	})
	const each = 5
	conn := r.connect()
	var lost atomic.Int32
	var wg sync.WaitGroup
	for i := range r.cfg.Window {
		var submits []providers.Submit
		for n := range each {
			submits = append(submits, r.plain(r.number(i*each+n)))
		}
		wg.Go(func() {
			for one := range slices.Chunk(submits, 1) {
				if conn.Send(r.Context(), one)[0].Err != nil {
					lost.Add(1)
				}
			}
		})
	}
	wg.Wait()
	// On a machine that stalls, a connection can outlast its trial and still be closing.
	if n := lost.Load(); n > 1 {
		r.Errorf("%d of %d submits were not accepted", n, each*r.cfg.Window)
	}
}

func (r *rig) forbid(digits string) providers.Conn {
	if r.vendor.Explains403 {
		r.Skip("the vendor's table says what a 403 means")
	}
	r.behind(func(provider http.Handler) http.Handler { return httpsim.Forbid(digits, provider) })
	return r.connect()
}

func forbiddenDestination(r *rig) {
	const digits = "4040404"
	conn, barred := r.forbid(digits), r.prefix()+digits
	for round := range 8 {
		_ = r.mustFail(conn, r.plain(barred), providers.Failover)
		r.mustAccept(conn, r.plain(r.number(100+round)))
	}
	batch := r.batchOf(7)
	bad := len(batch) / 2
	batch[bad] = r.plain(barred)
	for i, res := range r.send(conn, batch...) {
		switch {
		case i != bad && res.Err == nil:
			r.arrived(batch[i].To, 1)
		case i != bad || res.Err == nil || res.Err.Action != providers.Failover:
			r.Errorf("submit %d: got %s, want only submit %d to fail over", i, show(res), bad)
		}
	}
}

func forbiddenAccount(r *rig) {
	conn, spent := r.forbid(""), 0
	for range 10 {
		for _, res := range r.send(conn, r.batchOf(20)...) {
			switch err := res.Err; {
			case err != nil && err.Action == providers.Failover:
				spent++
			case err == nil || err.Action != providers.Pause || err.Reason != message.ReasonAuthFailed:
				r.Fatalf("got %s, want a pause with auth_failed", show(res))
			}
		}
	}
	if spent > 3 {
		r.Errorf("a forbidden account cost %d jobs, want at most 3", spent)
	}
}
