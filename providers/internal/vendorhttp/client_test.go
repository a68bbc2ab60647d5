package vendorhttp

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const secretQuery = "/send?password=hunter2"

func newClient(t *testing.T, url string, tls config.TLS) *Client {
	t.Helper()
	cfg := providertest.Config("http")
	cfg.URL, cfg.TLS = config.Secret(url), tls
	c, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.transport.CloseIdleConnections)
	return c
}

func serve(t *testing.T, h http.HandlerFunc) *httptest.Server {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s
}

// serveTLS returns a server and the settings of a client that trusts it.
func serveTLS(t *testing.T, auth tls.ClientAuthType) (*httptest.Server, config.TLS) {
	s := httptest.NewUnstartedServer(http.NotFoundHandler())
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.TLS = &tls.Config{ClientAuth: auth}
	s.StartTLS()
	t.Cleanup(s.Close)
	ca := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	return s, config.TLS{Enabled: true, CA: ca}
}

func mustFail(t *testing.T, c *Client, r Request, want providers.Action) {
	t.Helper()
	_, err := c.Do(t.Context(), r)
	if err == nil || err.Action != want {
		t.Fatalf("got %#v, want %s", err, want)
	}
	if strings.Contains(err.Error(), "hunter2") {
		t.Errorf("%q gives the URL away", err)
	}
}

func TestNewRefusesABadURL(t *testing.T) {
	for _, url := range []config.Secret{"", "example.com/hunter2", "ftp://a:hunter2@example.com", "http://a:hunter2@[", "http:///hunter2"} {
		if _, err := New(config.Provider{Web: config.Web{URL: url}}); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want an error without the URL", string(url), err)
		}
	}
}

func TestNoRequestIsReplayed(t *testing.T) {
	for name, r := range map[string]Request{
		"GET":             {Method: "GET"},
		"POST":            {Method: "POST", Body: []byte("x")},
		"idempotent POST": {Method: "POST", Body: []byte("x"), Header: http.Header{"Idempotency-Key": {"1"}}},
		"empty POST":      {Method: "POST", Header: http.Header{"Idempotency-Key": {"1"}}},
	} {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			s := serve(t, func(_ http.ResponseWriter, got *http.Request) {
				if got.ContentLength != int64(len(r.Body)) || got.TransferEncoding != nil {
					t.Errorf("got length %d and encoding %v", got.ContentLength, got.TransferEncoding)
				}
				if requests.Add(1) == 2 { // on the connection that the first left open
					panic(http.ErrAbortHandler)
				}
			})
			c := newClient(t, s.URL, config.TLS{})
			c.reuse.trusted = true
			r.URL = s.URL + secretQuery
			if _, err := c.Do(t.Context(), r); err != nil {
				t.Fatal(err)
			}
			mustFail(t, c, r, providers.InDoubt)
			if n := requests.Load(); n != 2 {
				t.Errorf("the server got %d requests, want 2", n)
			}
		})
	}
}

func TestWhatNeverLeftIsUnsent(t *testing.T) {
	get := func(s *httptest.Server) Request { return Request{Method: "GET", URL: s.URL + secretQuery} }
	t.Run("refused", func(t *testing.T) {
		s := serve(t, nil)
		s.Close()
		mustFail(t, newClient(t, s.URL, config.TLS{}), get(s), providers.Unsent)
	})
	t.Run("untrusted server", func(t *testing.T) {
		s, trust := serveTLS(t, tls.NoClientCert)
		c := newClient(t, s.URL, config.TLS{})
		mustFail(t, c, get(s), providers.Unsent)
		if _, err := c.Connect(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "certificate") {
			t.Errorf("Connect: got %v, want a certificate error", err)
		}

		c = newClient(t, s.URL, trust)
		if _, err := c.Connect(t.Context(), nil); err != nil {
			t.Errorf("Connect with tls.ca: %v", err)
		}
		if _, err := c.Do(t.Context(), get(s)); err != nil {
			t.Errorf("Do with tls.ca: %v", err)
		}
	})
	t.Run("refused client certificate", func(t *testing.T) {
		s, trust := serveTLS(t, tls.RequireAnyClientCert)
		_, err := newClient(t, s.URL, trust).Do(t.Context(), get(s))
		// A reset can overtake the server's alert, and then we cannot tell.
		if err == nil || strings.Contains(err.Message, "certificate") != (err.Action == providers.Unsent) {
			t.Errorf("got %#v, want unsent if the alert was read", err)
		}
	})
}

func TestAMalformedRequestIsNoOutage(t *testing.T) {
	s := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the request left") })
	c := newClient(t, s.URL, config.TLS{})
	mustFail(t, c, Request{Method: "GET", URL: s.URL + secretQuery + "\n"}, providers.Failover)
	mustFail(t, c, Request{Method: "GET", URL: s.URL, Header: http.Header{"X-Key": {"hunter2\n"}}}, providers.Failover)
}

func TestAnEchoStaysOutOfTheError(t *testing.T) {
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprintf(conn, "%s\r\n\r\n", r.RequestURI)
	})
	mustFail(t, newClient(t, s.URL, config.TLS{}), Request{Method: "GET", URL: s.URL + secretQuery}, providers.InDoubt)
}

func TestABrokenBodyDoesNotHideAThrottle(t *testing.T) {
	url := providertest.Serve(t, providertest.Request{}, providertest.Reply{Status: 429, Header: http.Header{"Content-Length": {"9"}}}, nil)
	if resp, err := newClient(t, url, config.TLS{}).Do(t.Context(), Request{Method: "GET", URL: url}); err != nil || resp.Status != 429 {
		t.Errorf("got %+v, %v", resp, err)
	}
}

func TestALoginInTheURLIsSent(t *testing.T) {
	want := providertest.Request{Header: http.Header{"Authorization": {"Basic YTpi"}}}
	url := strings.Replace(providertest.Serve(t, want, providertest.Reply{}, nil), "//", "//a:b@", 1)
	if _, err := newClient(t, url, config.TLS{}).Do(t.Context(), Request{Method: "GET", URL: url}); err != nil {
		t.Error(err)
	}
}

func TestConnectGoesToTheProxy(t *testing.T) {
	gone := serve(t, nil)
	gone.Close()
	proxy := serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	endpoint := strings.Replace(gone.URL, "http:", "https:", 1)
	c := newClient(t, endpoint, config.TLS{})
	c.transport.Proxy = func(*http.Request) (*url.URL, error) { return url.Parse(proxy.URL) }
	c.single.Proxy = c.transport.Proxy

	if _, err := c.Connect(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	// The proxy refuses the tunnel.
	mustFail(t, c, Request{Method: "POST", URL: endpoint + secretQuery}, providers.Unsent)
}

func TestCloseLetsAnOpenRequestFinish(t *testing.T) {
	arrived, closed := make(chan struct{}), make(chan struct{})
	s := serve(t, func(http.ResponseWriter, *http.Request) {
		close(arrived)
		<-closed
	})
	c := newClient(t, s.URL, config.TLS{})
	conn, err := c.Connect(t.Context(), func(ctx context.Context, _ []providers.Submit) []providers.Result {
		_, err := c.Do(ctx, Request{Method: "POST", URL: s.URL})
		return []providers.Result{{Err: err}}
	})
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	wg.Go(func() {
		if err := conn.Send(t.Context(), make([]providers.Submit, 1))[0].Err; err != nil {
			t.Error(err)
		}
	})
	<-arrived
	conn.Close(t.Context())
	close(closed)
	wg.Wait()
}

func TestScalar(t *testing.T) {
	for in, want := range map[string]Scalar{`"a\u0062"`: "ab", `27`: "27", `12345678901234567890`: "12345678901234567890", `null`: ""} {
		var got Scalar
		if err := json.Unmarshal([]byte(in), &got); err != nil || got != want {
			t.Errorf("%s: got %q, %v", in, got, err)
		}
	}
	if _, ok := errors.AsType[*json.UnmarshalTypeError](json.Unmarshal([]byte(`{}`), new(Scalar))); !ok {
		t.Error("an object passed for a scalar")
	}
}
