package providertest

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Vendor tells the suite how to set up one provider.
type Vendor struct {
	// Type is the provider's type in the configuration.
	Type string
	// Start starts a fresh simulator that takes only Login and Password, reports to
	// onAccept and repeats unacknowledged receipts quickly. It completes cfg, which
	// is Config(Type) with a HookURL that the suite serves; clearing HookURL makes
	// the suite poll. The returned function stops the simulator and its listener.
	Start func(t *testing.T, cfg *config.Provider, onAccept func(sim.Accepted)) (stop func())

	// Prefix goes before seven digits to make a number. Default +7701.
	Prefix string
	// Lacks lists the outcomes for which the vendor has no signal of their own.
	// Their numbers must still lead to an error or to a failing receipt.
	Lacks []sim.Outcome
	// Explains403 says that the vendor's table has a row of its own for a bare 403.
	Explains403 bool
}

// Conform checks an adapter against the promises of package providers, and its
// simulator against the trigger numbers of package sim.
func Conform[P providers.Sender](t *testing.T, newAdapter Constructor[P], v Vendor) {
	build := func(cfg config.Provider, log *zap.Logger) (providers.Sender, error) { return newAdapter(cfg, log) }
	for name, check := range map[string]func(*rig){
		"texts arrive unchanged":   textsArrive,
		"a full window":            fullWindow,
		"a batch":                  mixedBatch,
		"a receipt is stored":      receiptRepeats,
		"undelivered":              endsAs(sim.Undeliver, message.Undelivered),
		"expired":                  endsAs(sim.Expire, message.Expired),
		"no receipt":               noReceipt,
		"refused":                  refused,
		"throttled":                failsOnce(sim.Throttle, message.ReasonThrottled, providers.Pause, providers.Wait),
		"out of credit":            failsOnce(sim.NoCredit, message.ReasonNoCredit, providers.Pause, providers.Stop),
		"a temporary error":        failsOnce(sim.Fault, "", passing...),
		"no answer":                noAnswer,
		"a late answer":            lateAnswer,
		"a late registration":      lateRegistration,
		"a silent close":           closesUnannounced,
		"a forbidden destination":  forbiddenDestination,
		"a forbidden account":      forbiddenAccount,
		"a wrong password":         wrongPassword,
		"a check sends nothing":    checkSendsNothing,
		"a caller that gave up":    callerGaveUp,
		"a closed connection":      closedConn,
		"a provider that has gone": providerGone,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			check(newRig(t, v, build))
		})
	}
}

// passing lists the actions after which a job is still alive.
var passing = []providers.Action{providers.Retry, providers.Wait, providers.Pause, providers.InDoubt}

func textsArrive(r *rig) {
	conn := r.connect()
	for n, c := range []struct {
		text  string
		parts int
	}{
		{plainText, 1},
		{`<a href="x">&amp; 100% 'y' {{z}} \n a+b=c ]]>`, 1},
		{"two\nlines @ 5€", 1},
		{"Сәлем 🚀", 1},
		{strings.Repeat("x", 160), 1},
		{strings.Repeat("x", 159) + "€", 2},
		{strings.Repeat("ж", 66) + "🚀" + strings.Repeat("ж", 70), 3},
	} {
		submits := r.submits(r.number(n), c.text)
		for _, s := range submits {
			r.mustDeliver(conn, s)
		}
		text, sms := "", 0
		for _, a := range r.arrived(r.number(n), len(submits)) {
			text, sms = text+a.Text, sms+a.SMS
			if a.From != r.cfg.From {
				r.Errorf("the sender arrived as %q, want %q", a.From, r.cfg.From)
			}
		}
		if text != c.text {
			r.Errorf("%q arrived as %q", c.text, text)
		}
		if parts := submits[0].Shape.Parts; parts != c.parts || sms != c.parts {
			r.Errorf("%q: %d parts prepared and %d SMS charged, want %d", c.text, parts, sms, c.parts)
		}
	}
}

func fullWindow(r *rig) {
	conn := r.connect()
	submits := make([]providers.Submit, r.cfg.Window)
	results := make([][]providers.Result, len(submits))
	var wg sync.WaitGroup
	for i := range submits {
		submits[i] = r.plain(r.number(i))
		wg.Go(func() { results[i] = conn.Send(r.Context(), submits[i:i+1]) })
	}
	wg.Wait()
	ids := map[string]bool{}
	for i, res := range slices.Concat(results...) {
		if res.Err != nil || ids[res.ID] {
			r.Fatalf("got %s, want it accepted with an id of its own", show(res))
		}
		ids[res.ID] = true
		r.mustEnd(submits[i], res, message.Delivered)
		r.arrived(submits[i].To, 1)
	}
}

// mixedBatch sends the largest batch, with a refusal, a failure and a repeated
// recipient in it. Each result and each receipt must reach its own submit.
func mixedBatch(r *rig) {
	batcher, ok := r.sender.(providers.Batcher)
	if !ok {
		r.Skip("not a Batcher")
	}
	bad, lost := r.trigger(sim.Refuse), r.trigger(sim.Undeliver)
	batch := []providers.Submit{r.plain(r.number(0)), r.plain(bad), r.plain(lost), r.plain(r.number(0))}
	for len(batch) < batcher.BatchSize() {
		batch = append(batch, r.plain(r.number(len(batch))))
	}
	results := r.send(r.connect(), batch...)

	ids := map[string]bool{}
	for i, res := range results {
		if batch[i].Shape.Group != batch[0].Shape.Group {
			r.Fatal("messages with the same text and sender are in different groups")
		}
		if batch[i].To == bad {
			r.mustBeRefused(batch[i], res)
			continue
		}
		if res.Err != nil || res.ID == "" || ids[res.ID] {
			r.Fatalf("submit %d: got %s, want it accepted with an id of its own", i, show(res))
		}
		ids[res.ID] = true
	}
	for _, i := range []int{0, 3, len(batch) - 1} {
		r.mustEnd(batch[i], results[i], message.Delivered)
	}
	r.mustEnd(batch[2], results[2], message.Undelivered)
	r.arrived(r.number(0), 2)
}

func receiptRepeats(r *rig) {
	if r.polled() {
		r.Skip("receipts are polled")
	}
	r.inbox.FailNext(2) // the first may be one that is not final
	r.mustDeliver(r.connect(), r.plain(r.number(0)))
}

func endsAs(outcome sim.Outcome, status message.Status) func(*rig) {
	return func(r *rig) {
		want := []message.Status{status}
		if slices.Contains(r.vendor.Lacks, outcome) {
			want = append(want, message.Undelivered)
		}
		s := r.plain(r.trigger(outcome))
		r.mustEnd(s, r.mustAccept(r.connect(), s), want...)
	}
}

func noReceipt(r *rig) {
	conn := r.connect()
	s := r.plain(r.trigger(sim.NoReceipt))
	res := r.mustAccept(conn, s)
	r.mustDeliver(conn, r.plain(r.number(0))) // by now the first would have had its receipt
	if got, ok := r.receipt(s, res); ok {
		r.Errorf("got the receipt %+v, want none", got)
	}
}

func refused(r *rig) {
	conn := r.connect()
	s := r.plain(r.trigger(sim.Refuse))
	r.mustBeRefused(s, r.send(conn, s)[0])
	r.mustDeliver(conn, r.plain(r.number(0)))
}

func (r *rig) mustBeRefused(s providers.Submit, res providers.Result) {
	r.Helper()
	lacks := slices.Contains(r.vendor.Lacks, sim.Refuse)
	switch {
	case lacks && res.Err == nil:
		r.mustEnd(s, res, message.Undelivered)
	case lacks:
	case res.Err == nil || res.Err.Action != providers.Fail || res.Err.Reason != message.ReasonInvalidNumber || res.Err.Code == "":
		r.Errorf("got %s, want fail with invalid_number and a code", show(res))
	default:
		r.arrived(s.To, 0)
	}
}

func failsOnce(outcome sim.Outcome, reason message.Reason, actions ...providers.Action) func(*rig) {
	return func(r *rig) {
		if slices.Contains(r.vendor.Lacks, outcome) {
			reason, actions = "", slices.Concat(passing, actions, []providers.Action{providers.Failover})
		}
		conn, to := r.connect(), r.trigger(outcome)
		err := r.mustFail(conn, r.plain(to), actions...)
		if err.Code == "" || (reason != "" && err.Reason != reason) {
			r.Errorf("got %v, want a code and the reason %q", err, reason)
		}
		r.mustDeliver(conn, r.plain(to))
		r.arrived(to, 1)
	}
}

func noAnswer(r *rig) {
	conn := r.connect()
	r.mustDeliver(conn, r.plain(r.number(0))) // so that the next request reuses a connection
	s := r.plain(r.trigger(sim.NoAnswer))
	_ = r.mustFail(conn, s, providers.InDoubt)
	r.arrived(s.To, 1)

	if finder, ok := r.sender.(providers.Finder); ok {
		if _, found, err := finder.Find(r.Context(), newRef()); found || err != nil {
			r.Errorf("Find of a submit that never was: found %v, error %v", found, err)
		}
		res, found, err := finder.Find(r.Context(), s.Ref)
		if !found || err != nil || res.Err != nil {
			r.Fatalf("Find: found %v, %s, error %v", found, show(res), err)
		}
		r.mustEnd(s, res, message.Delivered)
	}

	hangUp(conn)
	r.mustDeliver(r.connect(), r.plain(s.To))
	r.arrived(s.To, 2)
}

func wrongPassword(r *rig) {
	cfg := r.cfg
	cfg.Password = "n0tTh1s1"
	sender := r.adapter(cfg)
	if checker, ok := sender.(providers.Checker); ok {
		if account, err := checker.Check(r.Context()); err != nil {
			checkDiscreet(r, err.Error(), string(cfg.Password))
		} else if account.Note == "" {
			r.Error("Check passed without a note")
		}
	}

	conn, err := sender.Connect(r.Context(), &r.inbox)
	if err == nil {
		defer hangUp(conn)
		err = r.mustFail(conn, r.plain(r.number(0)), providers.Pause, providers.Stop)
	}
	if refusal, ok := errors.AsType[*providers.Error](err); !ok || refusal.Reason != message.ReasonAuthFailed {
		r.Errorf("got %v, want a *providers.Error with auth_failed", err)
	}
	checkDiscreet(r, err.Error(), string(cfg.Password))
	r.arrived(r.number(0), 0)
}

func checkSendsNothing(r *rig) {
	checker, ok := r.sender.(providers.Checker)
	if !ok {
		r.Skip("not a Checker")
	}
	if _, err := checker.Check(r.Context()); err != nil {
		r.Errorf("Check: %v", err)
	}
	r.stop()
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.accepted) > 0 {
		r.Errorf("Check sent %+v", r.accepted)
	}
}

func callerGaveUp(r *rig) {
	conn := r.connect()
	ctx, cancel := context.WithCancel(r.Context())
	cancel()
	s := r.plain(r.number(0))
	res := conn.Send(ctx, []providers.Submit{s})[0]
	r.mustDeliver(conn, r.plain(r.number(1)))
	switch {
	case res.Err == nil, res.Err.Action == providers.InDoubt:
	case res.Err.Action == providers.Unsent:
		r.arrived(s.To, 0)
	default:
		r.Errorf("got %s, want unsent or in doubt", show(res))
	}
}

func closedConn(r *rig) {
	conn := r.connect()
	if isDone(conn) {
		r.Fatalf("a new connection is done: %v", conn.Err())
	}
	hangUp(conn)
	r.mustBeDone(conn)
	_ = r.mustFail(conn, r.plain(r.number(0)), providers.Unsent)
	r.arrived(r.number(0), 0)
}

func providerGone(r *rig) {
	conn := r.connect()
	r.stop()
	// The first submits may still be written to a socket that is already dead.
	Await(r, "an unsent submit", func() bool {
		return r.mustFail(conn, r.plain(r.number(0)), providers.Unsent, providers.InDoubt).Action == providers.Unsent
	})
	r.mustBeDone(conn)

	conn, err := r.sender.Connect(r.Context(), &r.inbox)
	if err == nil {
		hangUp(conn)
		r.Fatal("Connect succeeded")
	}
	checkDiscreet(r, err.Error())
}
