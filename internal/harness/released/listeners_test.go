//go:build released && linux

package released

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/message"
)

// durable is a user's own consumer of SMS_STATUS.
type durable struct {
	w *world
	// events is what it has read, by job.
	events map[string][]message.Event
}

const durableName = "shop"

func newDurable(w *world) *durable {
	_, err := w.js.CreateConsumer(w.t.Context(), "SMS_STATUS", jetstream.ConsumerConfig{
		Durable: durableName, FilterSubject: "sms.status.>", AckPolicy: jetstream.AckExplicitPolicy,
	})
	must(w.t, err)
	return &durable{w, map[string][]message.Event{}}
}

// readHalf and readRest look the consumer up, so they fail if it has been deleted.
func (d *durable) readHalf() { d.read(2) }
func (d *durable) readRest() { d.read(1) }

func (d *durable) read(divisor uint64) {
	t := d.w.t
	consumer, err := d.w.js.Consumer(t.Context(), "SMS_STATUS", durableName)
	must(t, err)
	for range consumer.CachedInfo().NumPending / divisor {
		msg, err := consumer.Next(jetstream.FetchMaxWait(20 * time.Second))
		must(t, err)
		var e message.Event
		must(t, json.Unmarshal(msg.Data(), &e))
		must(t, msg.DoubleAck(t.Context()))
		d.events[e.ID] = append(d.events[e.ID], e)
	}
}

// endpoint is a user's webhook. It refuses every post until it is opened.
type endpoint struct {
	url  string
	open atomic.Bool

	mu sync.Mutex
	// refused and taken have the latest post about each job.
	refused, taken map[string]post
}

type post struct {
	webhookID string
	status    message.Status
}

func newEndpoint(t *testing.T) *endpoint {
	e := &endpoint{refused: map[string]post{}, taken: map[string]post{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Data message.Event }
		if json.NewDecoder(r.Body).Decode(&body) != nil { // cut off by a kill, and so posted again
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		posts := e.taken
		if !e.open.Load() {
			posts = e.refused
			w.WriteHeader(http.StatusInternalServerError)
		}
		posts[body.Data.ID] = post{r.Header.Get("Webhook-Id"), body.Data.Status}
	}))
	t.Cleanup(server.Close)
	e.url = server.URL
	return e
}

func (e *endpoint) yaml() string {
	return "webhooks:\n  shop:\n    url: " + e.url + "\n    secret: whsec_MDEyMzQ1Njc4OWFiY2RlZg==\n"
}

// about returns the posts about a job, which are zero if there was none.
func (e *endpoint) about(id string) (refused, taken post) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.refused[id], e.taken[id]
}
