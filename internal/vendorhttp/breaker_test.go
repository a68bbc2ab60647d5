package vendorhttp

import (
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/providertest"
	"github.com/smsq-io/smsq/providers"
)

func TestADeadProviderBehindAGatewayPausesTheAccount(t *testing.T) {
	var requests atomic.Int64
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.WriteHeader(http.StatusBadGateway)
	}))
	defer gateway.Close()
	cfg := providertest.Config("http")
	cfg.URL = config.Secret(gateway.URL)
	client, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := client.Connect(t.Context(), func(ctx context.Context, batch []providers.Submit) []providers.Result {
		resp, err := client.Do(ctx, Request{Method: http.MethodPost, URL: gateway.URL})
		if err == nil {
			err = resp.StatusError(table)
		}
		return FailAll(len(batch), err)
	})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())

	var got []providers.Action
	for range 5 {
		got = append(got, conn.Send(t.Context(), make([]providers.Submit, 1))[0].Err.Action)
	}
	want := []providers.Action{providers.InDoubt, providers.InDoubt, providers.InDoubt, providers.Pause, providers.Pause}
	if !slices.Equal(got, want) || requests.Load() != 3 {
		t.Errorf("got %v from %d requests, want %v from 3", got, requests.Load(), want)
	}
}

func TestBreaker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b breaker
		var left atomic.Int64
		try := func(up bool) []providers.Result {
			return b.send(make([]providers.Submit, 10), func(batch []providers.Submit) []providers.Result {
				left.Add(int64(len(batch)))
				time.Sleep(time.Second)
				if up {
					return make([]providers.Result, len(batch))
				}
				return FailAll(len(batch), providers.Unanswered("no answer"))
			})
		}
		// window makes 8 requests at once, and checks how many submits left.
		window := func(when string, up bool, want int64) {
			t.Helper()
			var requests sync.WaitGroup
			for range 8 {
				requests.Go(func() {
					if results := try(up); len(results) != 10 {
						t.Errorf("%s: %d results", when, len(results))
					}
				})
			}
			requests.Wait()
			if got := left.Swap(0); got != want {
				t.Errorf("%s: %d submits left, want %d", when, got, want)
			}
		}

		window("a window that fails", false, 80)
		window("a second one", false, 80)
		window("one that ends the row", true, 80)
		for range 3 {
			window("the start of an outage", false, 80)
		}
		window("during the rest", false, 0)
		if got := try(false)[0].Err; got.Action != providers.Pause || got.For != 15*time.Second {
			t.Errorf("got %#v, want a pause of 15s", got)
		}
		time.Sleep(restTime)
		window("a trial that fails", false, 1)
		window("the next rest", true, 0)
		time.Sleep(restTime)
		window("a trial that passes", true, 1)
		window("after the outage", true, 80)
	})
}
