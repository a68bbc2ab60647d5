package webhook

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func TestReplicasShareNewEvents(t *testing.T) {
	r, app := newRig(t), NewApplication(t, nil)
	r.end("before")
	a, b := r.start(app.URL), r.start(app.URL)
	r.end(numbered("job", 200)...)
	r.until("all are posted", func() bool { return a.counted("delivered")+b.counted("delivered") >= 200 && r.settled() })
	ids := map[string]bool{}
	for _, p := range app.Posts() {
		ids[p.ID] = true
	}
	if len(app.Posts()) != 200 || len(ids) != 200 || app.tries("before") != 0 {
		t.Errorf("%d posts under %d ids, %d of them of the older event", len(app.Posts()), len(ids), app.tries("before"))
	}
}

func TestEventsWaitWhileNoReplicaRuns(t *testing.T) {
	r, app := newRig(t), NewApplication(t, nil)
	r.start(app.URL).stop()
	r.until("the pull is over", func() bool { info, err := r.consumer(); return err == nil && info.NumWaiting == 0 })
	r.end("meanwhile")
	r.start(app.URL)
	r.until("it is posted", func() bool { return app.tries("meanwhile") == 1 })
}

func TestRetriesKeepTheirIDAndFollowNoRedirect(t *testing.T) {
	r, elsewhere := newRig(t), NewApplication(t, nil)
	var tries atomic.Int32
	app := NewApplication(t, func(w http.ResponseWriter, req *http.Request, _ Post) {
		switch tries.Add(1) {
		case 1:
			http.Redirect(w, req, elsewhere.URL, http.StatusTemporaryRedirect)
		case 2:
			w.WriteHeader(http.StatusInternalServerError)
		case 3:
			panic(http.ErrAbortHandler)
		default:
			w.WriteHeader(http.StatusNoContent)
		}
	})
	replica := r.start(app.URL + "/?token=hush")
	r.end("job")
	r.until("it is taken", func() bool { return replica.counted("delivered") == 1 && replica.counted("retried") == 3 })
	posts := app.Posts()
	if len(posts) != 4 || posts[0] != posts[3] || len(elsewhere.Posts()) != 0 {
		t.Errorf("posts %+v, and elsewhere %+v", posts, elsewhere.Posts())
	}
}

func TestRefusedEventsBlockNoLaterOne(t *testing.T) {
	r := newRig(t)
	r.pace.soonest, r.pace.latest = time.Hour, time.Hour
	app := NewApplication(t, func(w http.ResponseWriter, _ *http.Request, p Post) {
		if p.Data.ID != "good" {
			w.WriteHeader(http.StatusInternalServerError)
		}
	})
	replica := r.start(app.URL)
	// More than the server's default limit of unacknowledged messages.
	r.end(append(numbered("bad", 1100), "good")...)
	r.until("the good one is taken", func() bool { return replica.counted("delivered") == 1 })
}

func TestHungEndpointHoldsUpNoOther(t *testing.T) {
	r, healthy := newRig(t), NewApplication(t, nil)
	hung := NewApplication(t, func(_ http.ResponseWriter, req *http.Request, _ Post) { <-req.Context().Done() })
	replica := r.start(hung.URL, healthy.URL)
	r.end(numbered("job", 3*window)...)
	r.until("the other has all", func() bool { return len(healthy.Posts()) == 3*window && len(hung.Posts()) >= window })
	if replica.stop(); len(hung.Posts()) != window {
		t.Errorf("the hung endpoint got %d posts, want %d", len(hung.Posts()), window)
	}
}

func TestEndpointThatIsDownIsOnlyProbed(t *testing.T) {
	r := newRig(t)
	app := NewApplication(t, func(w http.ResponseWriter, _ *http.Request, _ Post) { w.WriteHeader(http.StatusServiceUnavailable) })
	began := time.Now()
	replica := r.start(app.URL)
	r.end(numbered("job", 10*window)...)
	r.until("it has been probed for a while", func() bool { return replica.counted("retried") > 3*window })
	replica.stop()
	if most := 2*window + 3*int(time.Since(began)/r.pace.probe+1); len(app.Posts()) > most {
		t.Errorf("it got %d posts, want at most %d", len(app.Posts()), most)
	}
}

func TestEventsThatFailTheEndpointBlockNoLaterOne(t *testing.T) {
	for name, fail := range map[string]func(http.ResponseWriter, *http.Request){
		"502":  func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) },
		"hang": func(_ http.ResponseWriter, req *http.Request) { <-req.Context().Done() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.pace.answer, r.pace.probe = time.Second, 200*time.Millisecond
			r.pace.soonest, r.pace.latest, r.pace.postponed = time.Second, time.Second, time.Second
			app := NewApplication(t, func(w http.ResponseWriter, req *http.Request, p Post) {
				if strings.HasPrefix(p.Data.ID, "bad") {
					fail(w, req)
				}
			})
			r.start(app.URL).stop()
			r.end(append(numbered("bad", 300), numbered("behind", 50)...)...)
			replica := r.start(app.URL)
			r.until("those behind are taken", func() bool { return replica.counted("delivered") >= 50 })
			for i, id := range numbered("new", 5) {
				r.end(id)
				r.until("a new one is taken", func() bool { return replica.counted("delivered") > 50+i })
			}
			// Posts measure the delay better than a clock does on a busy machine.
			if failed := replica.counted("retried"); failed >= 300 {
				t.Errorf("the good events waited for %d bad posts", failed)
			}
		})
	}
}

func TestGoodEventsAreFoundAmongThoseThatHang(t *testing.T) {
	r := newRig(t)
	r.pace.answer, r.pace.probe = time.Second, 50*time.Millisecond
	r.pace.soonest, r.pace.latest, r.pace.postponed = time.Hour, time.Hour, time.Hour
	app := NewApplication(t, func(_ http.ResponseWriter, req *http.Request, p Post) {
		if !strings.HasPrefix(p.Data.ID, "good") {
			<-req.Context().Done()
		}
	})
	r.start(app.URL).stop()
	r.end(slices.Concat(numbered("before", 200), numbered("good", 20), numbered("after", 100))...)
	replica := r.start(app.URL)
	r.until("the good ones are taken", func() bool { return replica.counted("delivered") >= 20 })
	if posts := len(app.Posts()); posts > 160 {
		t.Errorf("it took %d posts to find them among 320", posts)
	}
}

func TestBacklogFlowsAfterAnOutage(t *testing.T) {
	r := newRig(t)
	var up atomic.Bool
	app := NewApplication(t, func(http.ResponseWriter, *http.Request, Post) {
		if !up.Load() {
			panic(http.ErrAbortHandler)
		}
	})
	replica := r.start(app.URL + "/?token=hush")
	r.end(numbered("job", 100)...)
	r.until("it counts as down", func() bool { return replica.counted("retried") > 2*window })
	up.Store(true)
	r.until("all are taken", func() bool { return replica.counted("delivered") == 100 })
	if logs := fmt.Sprint(replica.logs.All()); !strings.Contains(logs, "will be retried") || strings.Contains(logs, "hush") {
		t.Errorf("the log should tell of the failure and not of the URL: %s", logs)
	}
}

func TestRetriesEnd(t *testing.T) {
	r := newRig(t)
	r.pace.giveUp = 100 * time.Millisecond
	app := NewApplication(t, func(w http.ResponseWriter, _ *http.Request, _ Post) { w.WriteHeader(http.StatusBadRequest) })
	replica := r.start(app.URL)
	r.end("job")
	r.until("it is given up", func() bool { return replica.counted("abandoned") == 1 && r.settled() })
}

func TestHealsAfterARestartOfNATS(t *testing.T) {
	for name, keepsData := range map[string]bool{"with its data": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			r, app := newRig(t), NewApplication(t, nil)
			r.start(app.URL)
			r.end("first")
			r.until("the first is posted", func() bool { return app.tries("first") == 1 })
			if r.server.Close(); !keepsData {
				r.dir = t.TempDir()
			}
			r.startServer()
			r.until("the streams are back", func() bool { return r.store.Setup(t.Context()) == nil })
			r.end("second")
			r.until("the second is posted", func() bool { return app.tries("second") > 0 })
		})
	}
}

func TestConsumerOfTheFirstReleaseKeepsItsPlace(t *testing.T) {
	r, app := newRig(t), NewApplication(t, nil)
	r.end("before")
	_, err := r.store.JetStream().CreateConsumer(t.Context(), "SMS_STATUS", jetstream.ConsumerConfig{
		Durable: "webhook-w0-status", FilterSubject: "sms.status.>", DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: new(time.Now()),
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: 30 * time.Second, MaxAckPending: 50_000, InactiveThreshold: 24 * time.Hour,
	})
	r.must(err)
	r.end("due")
	r.start(app.URL)
	r.until("it is posted", func() bool { return app.tries("due") == 1 && r.settled() })
	info, err := r.consumer()
	if r.must(err); app.tries("before") != 0 || info.Config.InactiveThreshold == 0 {
		t.Errorf("posts %+v, from a consumer that expires after %s", app.Posts(), info.Config.InactiveThreshold)
	}
}

func TestBackOff(t *testing.T) {
	for _, c := range []struct{ age, asked, least, most time.Duration }{
		{-time.Hour, 0, 750 * time.Millisecond, time.Second}, // the server's clock is ahead
		{time.Minute, 0, 22 * time.Second, 30 * time.Second},
		{5 * time.Hour, 0, 450 * time.Second, 10 * time.Minute},
		{0, time.Minute, time.Minute, time.Minute},
		{0, 1000 * time.Hour, 10 * time.Minute, 10 * time.Minute},
	} {
		if got := usualPace.backOff(c.age, c.asked); got < c.least || got > c.most {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
