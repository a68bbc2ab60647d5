// Package esmetest connects an SMPP adapter to the simulated SMSC, for the tests
// of both dialects.
package esmetest

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/esme"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// To is a number that triggers nothing.
const To = "+77015550101"

// Rig is an adapter that is bound to an SMSC of its own.
type Rig struct {
	providers.Sender
	SMSC  *smscsim.Server
	Conn  providers.Conn
	Inbox providertest.Inbox

	t    testing.TB
	mu   sync.Mutex
	last smscsim.Submit
}

// New starts an SMSC of cfg's type and binds to it.
func New[P providers.Sender](t testing.TB, build providertest.Constructor[P], cfg config.Provider, opts smscsim.Options) *Rig {
	t.Helper()
	r, script := &Rig{t: t}, opts.Script
	opts.Script = func(m smscsim.Submit, v *smscsim.Verdict) {
		r.mu.Lock()
		r.last = m
		r.mu.Unlock()
		if script != nil {
			script(m, v)
		}
	}
	r.SMSC = Start(t, &cfg, opts)
	var err error
	if r.Sender, err = build(cfg, zap.NewNop()); err != nil {
		t.Fatalf("New: %v", err)
	}
	r.Conn = providertest.Connect(t, r.Sender, &r.Inbox)
	return r
}

// Start starts an SMSC of cfg's type for the length of the test, and points cfg at it.
func Start(t testing.TB, cfg *config.Provider, opts smscsim.Options) *smscsim.Server {
	t.Helper()
	opts.Rapporto, opts.Alphabet = cfg.Type == "rapporto", cfg.DefaultAlphabet
	opts.SystemID, opts.Password, opts.Redeliver = providertest.Login, providertest.Password, 10*time.Millisecond
	smsc, err := smscsim.New(opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(smsc.Close)
	cfg.Addr = strings.Join(smsc.Addrs(), ",")
	return smsc
}

// Vendor describes an account to the conformance suite.
func Vendor(typ, bind, concat string) providertest.Vendor {
	return providertest.Vendor{
		Type:  typ,
		Lacks: []sim.Outcome{sim.NoCredit}, // neither dialect has a status for an empty account
		Start: func(t *testing.T, cfg *config.Provider, onAccept func(sim.Accepted)) func() {
			cfg.Bind, cfg.Concat = bind, concat
			return Start(t, cfg, smscsim.Options{OnAccept: onAccept}).Close
		},
	}
}

// Submits returns the submits of a text for To.
func (r *Rig) Submits(text string) []providers.Submit {
	r.t.Helper()
	return providertest.Submits(r.t, r, providertest.Message(To, text))
}

// Send makes one submit.
func (r *Rig) Send(s providers.Submit) providers.Result {
	return r.Conn.Send(r.t.Context(), []providers.Submit{s})[0]
}

// Wire sends a message that must be accepted, and returns what the SMSC saw.
func (r *Rig) Wire(m providers.Message) (seen []smscsim.Submit) {
	r.t.Helper()
	for _, s := range providertest.Submits(r.t, r, m) {
		if res := r.Send(s); res.Err != nil {
			r.t.Fatalf("submit %d: %v", s.Index, res.Err)
		}
		r.mu.Lock()
		seen = append(seen, r.last)
		r.mu.Unlock()
	}
	return seen
}

// Settle waits until all that the SMSC has to deliver is acknowledged.
func (r *Rig) Settle() {
	r.t.Helper()
	providertest.Await(r.t, "acknowledgements", func() bool { return r.SMSC.Stats().Unacknowledged == 0 })
}

// Obey is a script for which a text such as "0x58" is the status to answer, and
// one such as "27" the error code of an UNDELIV receipt.
func Obey(m smscsim.Submit, v *smscsim.Verdict) {
	if code, err := strconv.Atoi(m.Text); err == nil {
		v.Receipts = []smscsim.Receipt{{State: "UNDELIV", Err: code}}
	} else if status, err := strconv.ParseUint(m.Text, 0, 32); err == nil {
		v.Status = uint32(status)
	}
}

// WalkCauses has an SMSC that runs Obey report each code, and checks the receipt.
func (r *Rig) WalkCauses(causes map[int]esme.Cause) {
	r.t.Helper()
	for code, want := range causes {
		id := r.Send(r.Submits(strconv.Itoa(code))[0]).ID
		r.Settle()
		receipts := r.Inbox.Receipts()
		got := receipts[len(receipts)-1]
		if n, _ := strconv.Atoi(got.Code); n != code || got.ProviderID != id || got.Status != message.Undelivered ||
			got.Reason != want.Reason || got.Message != want.Message || !slices.Contains(message.Reasons(), got.Reason) {
			r.t.Errorf("err %d for %s: got %+v, want %+v", code, id, got, want)
		}
	}
}

// CauseTable renders a dialect's receipt codes for the manual.
func CauseTable(causes map[int]esme.Cause) string {
	rows := [][]string{{"`err`", "Reason", "Meaning"}}
	for _, code := range slices.Sorted(maps.Keys(causes)) {
		rows = append(rows, []string{strconv.Itoa(code), "`" + string(causes[code].Reason) + "`", causes[code].Message})
	}
	return providertest.Markdown(rows)
}
