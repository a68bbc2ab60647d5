//go:build faults && linux

package faults

import (
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestReusedIDsAreToldApartByAddress(t *testing.T) {
	w := reuseIDs(t, map[string]smscsim.ReceiptAddresses{
		"smsc": smscsim.Swapped, "national": smscsim.NationalNumber, "unswapped": smscsim.NotSwapped,
	})
	w.wantTrueStatuses(nil)
}

func TestReusedIDsWithoutAddressesEndNoJobWrongly(t *testing.T) {
	w := reuseIDs(t, map[string]smscsim.ReceiptAddresses{"smsc": smscsim.NoAddresses})
	w.wantTrueStatuses(contested(w.trails))
}

// reuseIDs sends rounds of jobs, and between them restarts the SMSCs. Each then gives
// out the ids again for which the jobs that it has forgotten still await receipts.
// addresses has the providers, of which one is "smsc". The world comes back audited.
func reuseIDs(t *testing.T, addresses map[string]smscsim.ReceiptAddresses) *world {
	overlap(t)
	rounds, each := form(3, 5), form(200, 2_000)*len(addresses)
	script := &forgetful{lastRound: (rounds - 1) * each}
	options := func(provider string) smscsim.Options {
		return smscsim.Options{
			FirstID: 1, ReceiptAddresses: addresses[provider], CountryCode: "7", TrunkPrefix: "8", ReceiptsElsewhere: true, Script: script.judge,
		}
	}
	const connections = 3
	settings := []string{fmt.Sprint("connections: ", connections), fmt.Sprint("receipt_timeout: ", form(15*time.Second, 40*time.Second))}
	w := newWorld(t, plan{smpp: settings, smscOptions: options("smsc"), latency: 5 * time.Millisecond})
	providers := slices.Sorted(maps.Keys(addresses))
	for _, provider := range providers {
		if provider != "smsc" {
			w.addSMSC(provider, options(provider), settings...)
		}
	}
	w.addReplicas(3)

	for round := range rounds {
		if round > 0 {
			// With nothing on the wire, it is beyond doubt which receipts smsq has had.
			w.until("the jobs to be submitted", func() bool { return w.unsent() == 0 })
			w.until("the receipts that are not held", func() bool {
				return w.total(func(s smscsim.Stats) int { return s.Unacknowledged }) == int(script.held.Load())
			})
			// One that is stored may wait some seconds for its turn. Until then its submit is
			// owed a receipt, though another part may have ended the job.
			w.until("those receipts to be applied", func() bool { return w.streamState("SMS_RECEIPTS").Msgs == 0 })
			w.restartSMSCs()
			script.held.Store(0)
		}
		w.until("every bind", func() bool { return w.binds() == connections*len(providers) })
		w.publish(each, spread(providers, func(n int) message.Job {
			if diceFor(n, 0).IntN(4) == 0 {
				return threeParts(n)
			}
			return onePart(n)
		}))
	}
	a := w.finish()
	shared := len(contested(w.trails))
	t.Logf("%d restarts forgot %d submits, and %d jobs got an open job's id: %v", rounds-1, len(w.forgotten), shared, a)
	if shared == 0 {
		t.Error("no job got the id of an open one, so this run shows nothing")
	}
	return w
}

// forgetful scripts the receipts of an SMSC that is about to restart.
type forgetful struct {
	// lastRound is the first job that no restart follows.
	lastRound int
	// held counts the receipts that wait to be forgotten.
	held atomic.Int64
}

func (f *forgetful) judge(m smscsim.Submit, v *smscsim.Verdict) {
	job, receipt := rig.JobOf(m.To), &v.Receipts[0]
	dice := diceFor(job, m.Part)
	if dice.IntN(10) == 1 { // failSome has taken 0
		receipt.State = "EXPIRED"
	}
	// The others leave with the response, and race it to another replica.
	switch roll := dice.IntN(10); {
	case roll < 2 && job < f.lastRound:
		receipt.Delay = 24 * time.Hour
		f.held.Add(1)
	case roll < 6:
		receipt.Delay = time.Duration(500+dice.IntN(2_000)) * time.Millisecond
	}
}

// contested returns the ids of the jobs that were given a provider's id which an
// earlier job had, and that job was still open, or owed a receipt, when they were claimed.
func contested(trails []trail) map[string]bool {
	type key struct{ provider, id string }
	openUntil, found := map[key]time.Time{}, map[string]bool{}
	for _, t := range trails { // in the order of the rounds
		claim := slices.IndexFunc(t.events, func(e message.Event) bool { return e.Status == message.Sending })
		final, ended := t.final()
		if claim < 0 || !ended {
			continue // the audit tells of it
		}
		for _, s := range t.submits {
			k := key{t.job.Provider, s.ID}
			if openUntil[k].After(t.events[claim].At) {
				found[t.job.ID] = true
			}
			until := final.At
			if s.Of > 1 && s.Outcome == sim.NoReceipt && final.Status != message.Unknown {
				until = until.Add(time.Hour) // another part ended the job, and nothing says that this one's receipt will not come
			}
			if until.After(openUntil[k]) {
				openUntil[k] = until
			}
		}
	}
	return found
}

// wantTrueStatuses fails the test unless each job ended as its provider reported. It
// must be unknown if the provider forgot it, and may be if it is among the excused.
func (w *world) wantTrueStatuses(excused map[string]bool) {
	w.t.Helper()
	missed := map[string][]trail{}
	for _, t := range w.trails {
		final, _ := t.final()
		forgotten := !slices.ContainsFunc([]message.Status{message.Delivered, message.Undelivered, message.Expired}, t.reported)
		if mayBeUnknown := forgotten || excused[t.job.ID]; !t.endedAsReported() && (final.Status != message.Unknown || !mayBeUnknown) {
			missed[t.job.Provider] = append(missed[t.job.Provider], t)
		}
	}
	for provider, found := range missed {
		w.t.Errorf("%d jobs of %s did not end in their true status, from\n%v\nto\n%v", len(found), provider, found[0], found[len(found)-1])
	}
}
