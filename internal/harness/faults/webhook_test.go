//go:build faults && linux

package faults

import (
	"encoding/json"
	"net"
	"net/http"
	"slices"
	"sync"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/message"
)

// endpoint is a user's webhook for final events, which can be stopped and started again.
type endpoint struct {
	w      *world
	addr   string
	server *http.Server

	mu sync.Mutex
	// posts has the different ones about each job.
	posts map[string][]post
}

type post struct{ webhookID, event string }

// addEndpoint starts an endpoint, which the replicas that are added later post to.
func (w *world) addEndpoint() *endpoint {
	e := &endpoint{w: w, addr: refusingAddr(w.t), posts: map[string][]post{}}
	w.more = "webhooks:\n  shop:\n    url: http://" + e.addr + "\n    secret: whsec_MDEyMzQ1Njc4OWFiY2RlZg==\n"
	e.start()
	w.t.Cleanup(e.stop)
	return e
}

func (e *endpoint) start() {
	listener, err := net.Listen("tcp", e.addr)
	e.w.must(err)
	e.server = &http.Server{Handler: e}
	go e.server.Serve(listener) //nolint:errcheck // it ends with stop
}

func (e *endpoint) stop() { e.server.Close() }

func (e *endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body struct{ Data message.Event }
	if json.NewDecoder(r.Body).Decode(&body) != nil { // cut off by a kill, and so posted again
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if id, p := body.Data.ID, (post{r.Header.Get("Webhook-Id"), asJSON(body.Data)}); !slices.Contains(e.posts[id], p) {
		e.posts[id] = append(e.posts[id], p)
	}
}

func (e *endpoint) jobs() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.posts)
}

// check waits for the posts. It fails the test unless each job's final event is posted
// as it was stored, and under one Webhook-Id however often.
func (e *endpoint) check() {
	w := e.w
	for got := e.jobs(); got < len(w.trails); got = e.jobs() {
		if rig.Until(w.ctx, *patience, "another post", func() bool { return e.jobs() > got }) != nil {
			w.t.Errorf("%d final events are not posted", len(w.trails)-got)
			break
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, t := range w.trails {
		final, _ := t.final()
		if posts := e.posts[t.job.ID]; len(posts) != 1 || posts[0].event != asJSON(final) {
			w.t.Errorf("the webhook got %v\nfor %v", posts, t)
			return
		}
	}
}

func asJSON[T message.Job | message.Event | []message.Event](value T) string {
	data, _ := json.Marshal(value) // none of these can fail
	return string(data)
}
