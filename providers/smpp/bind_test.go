package smpp

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme/esmetest"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

func mustNew(t testing.TB, cfg config.Provider) *Provider {
	t.Helper()
	p, err := New(cfg, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestTLS(t *testing.T) {
	web := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	web.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg := account()
	cfg.TLS = config.TLS{Enabled: true, CA: ca}
	r := esmetest.New(t, New, cfg, smscsim.Options{TLS: &tls.Config{Certificates: web.TLS.Certificates}})
	r.Wire(text("hi"))
	r.Settle()

	cfg.Addr, cfg.TLS.ServerName = r.SMSC.Addr(), "smsc.invalid"
	if _, err := mustNew(t, cfg).Check(t.Context()); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("a certificate for another name: %v", err)
	}
}

func TestCheckUnbindsAndTakesNothing(t *testing.T) {
	cfg := account()
	cfg.Bind = "pair"
	smsc := esmetest.Start(t, &cfg, smscsim.Options{})
	if err := smsc.Inject(smscsim.Inbound{From: esmetest.To, To: "4455", Text: "STOP"}); err != nil {
		t.Fatal(err)
	}
	_, err := mustNew(t, cfg).Check(t.Context())
	if want := (smscsim.Stats{PeakBinds: 2, TotalBinds: 2, Unbinds: 2, Unacknowledged: 1}); err != nil || smsc.Stats() != want {
		t.Errorf("got %v and %+v, want %+v", err, smsc.Stats(), want)
	}
}

func TestHalfAPairIsGivenBack(t *testing.T) {
	cfg := account()
	cfg.Bind = "pair"
	smsc := esmetest.Start(t, &cfg, smscsim.Options{MaxBinds: 1})
	_, err := mustNew(t, cfg).Connect(t.Context(), new(providertest.Inbox))
	if refusal, ok := errors.AsType[*providers.Error](err); !ok || refusal.Code != "0x05" || smsc.Stats().Binds != 0 {
		t.Errorf("got %v and %+v", err, smsc.Stats())
	}
}

func TestOverlongBindFieldsAreRefused(t *testing.T) {
	for code, change := range map[string]func(*config.Provider){
		"0x0F": func(c *config.Provider) { c.SystemID = strings.Repeat("x", 16) },
		"0x53": func(c *config.Provider) { c.SystemType = strings.Repeat("x", 13) },
	} {
		cfg := account()
		change(&cfg)
		esmetest.Start(t, &cfg, smscsim.Options{})
		_, err := mustNew(t, cfg).Check(t.Context())
		if refusal, ok := errors.AsType[*providers.Error](err); !ok || refusal.Code != code {
			t.Errorf("got %v, want %s", err, code)
		}
	}
}

func TestOutageLosesNoReceipt(t *testing.T) {
	r := esmetest.New(t, New, account(), smscsim.Options{})
	r.Inbox.FailNext(1 << 30)
	id := r.Send(r.Submits("hi")[0]).ID
	r.SMSC.RefuseBinds(0)
	r.SMSC.DropBinds()
	<-r.Conn.Done()

	var inbox providertest.Inbox
	if _, err := r.Connect(t.Context(), &inbox); err == nil {
		t.Fatal("bound during the outage")
	}
	r.SMSC.AcceptBinds()
	providertest.Connect(t, r, &inbox)
	r.Settle()
	if got := inbox.Receipts(); len(got) != 1 || got[0].ProviderID != id {
		t.Errorf("got %+v, want a receipt for %s", got, id)
	}
}

func TestSilentSMSC(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*smscsim.Server){
		"never answers": (*smscsim.Server).GoSilent, "stops reading": (*smscsim.Server).StopReading,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := account()
			cfg.ResponseTimeout = time.Second
			r := esmetest.New(t, New, cfg, smscsim.Options{})
			fault(r.SMSC)
			if got := r.Send(r.Submits("hi")[0]).Err; got == nil || got.Action != providers.InDoubt {
				t.Errorf("got %+v", got)
			}
			<-r.Conn.Done()
			r.Conn = providertest.Connect(t, r, &r.Inbox)
			r.Wire(text("hi"))
		})
	}
}

func TestSlowLinkFillsTheWindow(t *testing.T) {
	t.Parallel()
	cfg := account()
	r := esmetest.New(t, New, cfg, smscsim.Options{Latency: 400 * time.Millisecond})
	s := r.Submits("hi")[0]
	var wg sync.WaitGroup
	for range 2 * cfg.Window {
		wg.Go(func() { r.Send(s) })
	}
	wg.Wait()
	if got := r.SMSC.Stats(); got.PeakWindow != cfg.Window || got.Accepted != 2*cfg.Window {
		t.Errorf("got %+v with a window of %d", got, cfg.Window)
	}
}

type countingInbox struct {
	providers.Inbox
	open sync.WaitGroup
}

func (in *countingInbox) Receipt(context.Context, message.Receipt) error {
	in.open.Done()
	return nil
}

// BenchmarkRoundTrip is a submit and its receipt, with the simulator's share.
func BenchmarkRoundTrip(b *testing.B) {
	cfg := account()
	cfg.Window = 100
	esmetest.Start(b, &cfg, smscsim.Options{})
	p, inbox := mustNew(b, cfg), new(countingInbox)
	conn, batch := providertest.Connect(b, p, inbox), providertest.Submits(b, p, text("Your code is 481516"))

	var started atomic.Int64
	var senders sync.WaitGroup
	inbox.open.Add(b.N)
	b.ReportAllocs()
	b.ResetTimer()
	for range cfg.Window {
		senders.Go(func() {
			for started.Add(1) <= int64(b.N) {
				if err := conn.Send(b.Context(), batch)[0].Err; err != nil {
					b.Error(err)
					inbox.open.Done()
				}
			}
		})
	}
	senders.Wait()
	inbox.open.Wait()
}
