package vendorhttp

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

func TestConnectionsAreReusedOnlyOnceTheyHaveLasted(t *testing.T) {
	var r reuse
	now := time.Now()
	expect := func(after time.Duration, want way, why string) {
		t.Helper()
		if now = now.Add(after); r.begin(now) != want {
			t.Fatalf("%s: want way %d", why, want)
		}
	}
	expect(0, onTrial, "the first request")
	expect(time.Hour, alone, "during a trial")
	r.end(onTrial, false, false, now)
	expect(trialIdle/2, alone, "while the connection may be closing")
	expect(trialIdle/2, onTrial, "when it would have closed")
	r.end(onTrial, true, false, now)
	expect(0, onTrust, "after it has lasted")
	r.end(onTrust, false, true, now)
	expect(0, onTrust, "after a loss on a new connection")
	r.end(onTrust, true, true, now)
	expect(distrustFor/2, alone, "after a loss on a used one")
	expect(distrustFor/2, onTrial, "long after that")
	if r = (reuse{never: true}); r.begin(now) != alone {
		t.Error("a server that closes each connection got a trial")
	}
}

func TestServerThatKeepsConnectionsHasThemReused(t *testing.T) {
	t.Parallel()
	var peers sync.Map
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, seen := peers.Swap(r.RemoteAddr, nil); seen {
			w.WriteHeader(http.StatusAlreadyReported)
		}
	})
	c, inARow := newClient(t, s.URL, config.TLS{}), 0
	providertest.Await(t, "five requests in a row on used connections", func() bool {
		resp, err := c.Do(t.Context(), Request{Method: "GET", URL: s.URL})
		if inARow++; err != nil || resp.Status != http.StatusAlreadyReported {
			inARow = 0
		}
		return inARow == 5
	})
}
