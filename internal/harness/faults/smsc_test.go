//go:build faults && linux

package faults

import (
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// account is a simulated SMSC, and its provider's settings beyond the login.
type account struct {
	*smscsim.Server
	settings []string
}

// submit is a submit_sm as it reached an SMSC.
type submit struct {
	at                time.Time
	provider, replica string
	job               int
	// binds counts the binds that the SMSC had granted by then.
	binds int
}

// addSMSC starts an SMSC, which the replicas that are added later have as a provider.
// A script in opts has the last word on a verdict.
func (w *world) addSMSC(provider string, opts smscsim.Options, settings ...string) *smscsim.Server {
	w.t.Helper()
	script := opts.Script
	opts.SystemID, opts.Password, opts.Latency, opts.OnAccept = rig.Login, rig.Password, w.latency, w.noteAccepted
	opts.Script = func(m smscsim.Submit, v *smscsim.Verdict) {
		failSome(m, v)
		if script != nil {
			script(m, v)
		}
		w.noteSubmit(provider, m)
	}
	server, err := smscsim.New(opts)
	w.must(err)
	w.t.Cleanup(server.Close)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.smscs[provider] = account{server, settings}
	return server
}

// failSome has one part in ten reported undelivered, so that a job which takes
// another's receipt shows. A part that is sent again fares as it did before, which
// leaves each job just one true status.
func failSome(m smscsim.Submit, v *smscsim.Verdict) {
	if diceFor(rig.JobOf(m.To), m.Part).IntN(10) == 0 {
		v.Receipts[0].State = "UNDELIV"
	}
}

func (w *world) noteSubmit(provider string, m smscsim.Submit) {
	w.mu.Lock()
	w.submits = append(w.submits, submit{
		at: time.Now(), provider: provider, replica: m.ServiceType, job: rig.JobOf(m.To), binds: w.smscs[provider].Stats().TotalBinds,
	})
	hook := w.onSubmit
	w.mu.Unlock()
	if hook != nil {
		hook(m)
	}
}

// restartSMSCs has every SMSC lose its messages, and keeps for the audit which they were.
func (w *world) restartSMSCs() {
	for _, smsc := range w.smscs {
		for _, a := range smsc.Restart() {
			w.forgotten[a] = true
		}
	}
}

// total adds up a figure over the SMSCs.
func (w *world) total(figure func(smscsim.Stats) int) (sum int) {
	for _, smsc := range w.smscs {
		sum += figure(smsc.Stats())
	}
	return sum
}

func (w *world) binds() int { return w.total(func(s smscsim.Stats) int { return s.Binds }) }
