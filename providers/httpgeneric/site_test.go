package httpgeneric

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/vendorsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const (
	subscriber = "+12025550123"
	secret     = "s1gn-s3cret"
	profile    = "profile-1"
)

// signingKeys has the key of each vendor whose callbacks have one of their own.
var signingKeys = map[string]config.Secret{"vonage": secret, "sinch": secret, "telnyx": config.Secret(vendorsim.TelnyxKey(secret))}

// lacks has the outcomes for which a vendor has no signal of their own.
var lacks = map[string][]sim.Outcome{
	"twilio": {sim.Expire, sim.NoCredit},
	"vonage": {sim.Refuse},
	"sinch":  {sim.Refuse, sim.NoCredit},
	"telnyx": {sim.Refuse},
	"plivo":  {sim.Refuse, sim.Expire},
}

func eachVendor(t *testing.T, test func(t *testing.T, vendor string)) {
	t.Parallel()
	for _, vendor := range Vendors() {
		t.Run(vendor, func(t *testing.T) {
			t.Parallel()
			test(t, vendor)
		})
	}
}

// simulate starts a vendor's simulator on loopback, and points the account at it.
func simulate(vendor string, cfg *config.Provider, opts vendorsim.Options) (api *vendorsim.Server, stop func()) {
	opts.Login, opts.Password, opts.Secret = providertest.Login, providertest.Password, secret
	opts.InboundURL, opts.RepeatAfter = string(cfg.HookURL), 10*time.Millisecond
	api = vendorsim.New(vendor, opts)
	server := httptest.NewServer(api)
	cfg.URL, cfg.SigningKey = config.Secret(server.URL), signingKeys[vendor]
	if vendor == "telnyx" { // the sender is a name
		cfg.SenderPool = profile
	}
	return api, func() { server.Close(); api.Close() }
}

// site is an account with its simulator and its hook.
type site struct {
	*testing.T
	api      *vendorsim.Server
	provider *Provider
	inbox    providertest.Inbox
	// forbidden counts the calls that the hook answered with 403.
	forbidden atomic.Int32

	mu      sync.Mutex
	verdict *vendorsim.Verdict
	last    vendorsim.Submit
	replies []string
}

// newSite has the hook behind a proxy, which changes the host and takes a prefix off the path.
func newSite(t *testing.T, vendor string, opts vendorsim.Options, change func(*config.Provider)) *site {
	s := &site{T: t}
	proxy := httptest.NewUnstartedServer(http.StripPrefix("/sms", http.HandlerFunc(s.hook)))
	t.Cleanup(proxy.Close)
	cfg := providertest.Config(vendor)
	cfg.HookToken, cfg.HookURL = "t0k+en=", config.Secret("http://"+proxy.Listener.Addr().String()+"/sms/hooks/us/t0k+en=")
	opts.Script = func(submit vendorsim.Submit, v *vendorsim.Verdict) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.last, *v = submit, *cmp.Or(s.verdict, v)
	}
	api, stop := simulate(vendor, &cfg, opts)
	t.Cleanup(stop)
	if change != nil {
		change(&cfg)
	}
	s.api, s.provider = api, build(t, func(c *config.Provider) { *c = cfg })
	proxy.Start()
	return s
}

func (s *site) hook(w http.ResponseWriter, r *http.Request) {
	r.Host = "smsq.internal:8080"
	answer := httptest.NewRecorder()
	s.provider.Hook(&s.inbox).ServeHTTP(answer, r)
	if w.WriteHeader(answer.Code); answer.Code == http.StatusForbidden {
		s.forbidden.Add(1)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.replies = append(s.replies, answer.Header().Get("Content-Type")+" "+answer.Body.String())
}

// send returns the result, and the submit as the vendor read it.
func (s *site) send(m providers.Message, v *vendorsim.Verdict) (providers.Result, vendorsim.Submit) {
	s.mu.Lock()
	s.verdict, s.last = v, vendorsim.Submit{}
	s.mu.Unlock()
	result := s.provider.send(s.Context(), providertest.Submits(s, s.provider, m)[0])
	s.mu.Lock()
	defer s.mu.Unlock()
	return result, s.last
}

func (s *site) accepted(m providers.Message) vendorsim.Submit {
	s.Helper()
	result, submit := s.send(m, nil)
	if result.Err != nil {
		s.Fatalf("refused: %v", result.Err)
	}
	return submit
}

func (s *site) inbound(from, to, text string) {
	s.Helper()
	if err := s.api.Inbound(from, to, text); err != nil {
		s.Fatal(err)
	}
}

func (s *site) receipt(id string, wanted func(message.Receipt) bool) (found message.Receipt) {
	s.Helper()
	providertest.Await(s, "a receipt", func() bool {
		return slices.ContainsFunc(s.inbox.Receipts(), func(r message.Receipt) bool {
			found = r
			return r.ProviderID == id && wanted(r)
		})
	})
	return found
}

func isFinal(r message.Receipt) bool { return r.Status != message.Pending }

func hello() providers.Message { return providertest.Message(subscriber, "Hello") }
