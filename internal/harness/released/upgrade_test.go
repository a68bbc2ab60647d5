//go:build released && linux

package released

import (
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// timerLead is how far ahead the timers are set. The release has to stop within it.
const timerLead = 20 * time.Second

// The release loses NATS and is then killed, so it leaves an outbox too.
func TestUpgradeOnAnOutsideServer(t *testing.T) {
	w := newWorld(t)
	w.startNATS()
	u := newUpgrade(w)
	u.leave(u.receiptNotMatched)
	u.leaveJobs()
	u.leaveOutboxAndDie()

	// What arrives between two releases waits in the streams that the first one made.
	u.send(u.notTakenIn.Job)
	u.report(working, u.before[u.receiptNotMatched].ProviderIDs[0], message.Delivered)
	u.before[u.notTakenIn] = message.Timeline{}

	u.startToday()
	u.checkCarriedOn()
	u.checkInbound()
}

// A replica cannot lose its embedded server, so here the outbox stays empty.
func TestUpgradeOnTheEmbeddedServer(t *testing.T) {
	u := newUpgrade(newWorld(t))
	u.leaveJobs()
	must(t, u.replica.Terminate())
	u.startToday()
	u.checkCarriedOn()
}

// upgrade is one replica that runs the release, and then today's binary on the same data.
type upgrade struct {
	*world
	*leftovers
	replica  *rig.Replica
	sent     ledger
	smsc     *smscsim.Server // of the provider working
	durable  *durable
	endpoint *endpoint

	upgraded atomic.Bool
	// slowHasSubmit is set while the provider slow waits for letSlowAnswer.
	slowHasSubmit atomic.Bool
	letSlowAnswer func()
	// before has the jobs that the release left, as it last showed them.
	before map[*leftover]message.Timeline
}

func newUpgrade(w *world) *upgrade {
	u := &upgrade{world: w, leftovers: newLeftovers(), endpoint: newEndpoint(w.t), before: map[*leftover]message.Timeline{}}
	judge := func(m smscsim.Submit, v *smscsim.Verdict) { u.judge(m, v, u.upgraded.Load()) }
	mayAnswer := make(chan struct{})
	u.letSlowAnswer = sync.OnceFunc(func() { close(mayAnswer) })
	stall := func(smscsim.Submit, *smscsim.Verdict) {
		u.slowHasSubmit.Store(true)
		<-mayAnswer
	}

	u.smsc = u.sent.startSMSC(w.t, smscsim.Options{Script: judge})
	waits := fmt.Sprintf("errors: {%#x: {action: wait, for: 2s}, %#x: {action: wait, for: %v}}", shortWait, longWait, timerLead)
	providers := map[string][]string{
		working: rig.SMPP(u.smsc, waits),
		paused:  rig.SMPP(u.sent.startSMSC(w.t, smscsim.Options{Script: judge}), waits),
		eager:   rig.SMPP(u.sent.startSMSC(w.t, smscsim.Options{Script: judge, FirstID: eagerID})),
		slow:    rig.SMPP(u.sent.startSMSC(w.t, smscsim.Options{Script: stall})),
	}
	w.t.Cleanup(u.letSlowAnswer) // or that SMSC could not close
	u.replica = w.addReplica(rig.Replica{Name: "smsq", Binary: w.bin.released, Providers: providers, More: u.endpoint.yaml()})
	u.durable = newDurable(w)
	return u
}

// leave sends jobs, and waits until each is in the state in which it is to be left.
func (u *upgrade) leave(jobs ...*leftover) {
	u.t.Helper()
	for _, o := range jobs {
		u.send(o.Job)
		u.before[o] = u.await(o.ID, o.left)
	}
}

func (u *upgrade) leaveJobs() {
	u.operate("optout", "add", u.optedOut.To)
	u.leave(u.delivered, u.dead, u.optedOut, u.awaiting, u.awaitingParts, u.retryInQueue, u.halfSent)

	for _, provider := range []string{paused, eager} {
		u.operate("providers", "pause", provider)
		u.awaitProvider(provider, "paused")
	}
	u.leave(u.queued, u.afterOrphan)
	u.send(u.canceled.Job)
	u.await(u.canceled.ID, message.Queued)
	u.operate("cancel", u.canceled.ID)
	// The two that retry may have been in the middle of an attempt at the pause.
	for _, o := range []*leftover{u.canceled, u.retryInQueue, u.halfSent} {
		u.before[o] = u.await(o.ID, o.left)
	}
	if n := len(u.sent.of(u.halfSent.Job)); n != 2 {
		u.t.Fatalf("the release sent %d parts of the half-sent job, want 2", n)
	}

	// The release keeps this receipt under the id that the job will get. It is not the job's.
	u.report(eager, strconv.Itoa(eagerID), message.Undelivered)
	u.awaitMetric(u.replica, `smsq_receipts_total{provider="`+eager+`",result="early"}`, 1)
	u.until("the receipts so far to be stored with their parts", func() bool {
		if u.smsc.Stats().Unacknowledged > 0 {
			return false
		}
		receipts, err := u.js.Stream(u.t.Context(), "SMS_RECEIPTS")
		return err == nil && receipts.CachedInfo().State.Msgs == 0
	})
	u.until("the webhook to refuse a post", func() bool {
		refused, _ := u.endpoint.about(u.delivered.ID)
		return refused != post{}
	})
	u.durable.readHalf()

	// The timers come last, so that they are still running when the release stops.
	u.scheduled.SendAt = time.Now().Add(timerLead)
	u.leave(u.scheduled, u.retryOnTimer)
	u.awaitMetric(u.replica, "smsq_scheduled_jobs", 2)
}

// inboundText is what a subscriber sends while NATS is away.
const inboundText = "See you at ten"

func (u *upgrade) leaveOutboxAndDie() {
	u.leave(u.inOutbox)
	u.until("the slow submit", u.slowHasSubmit.Load)
	server := u.cluster[0]
	must(u.t, server.Terminate())
	u.letSlowAnswer()
	must(u.t, u.smsc.Inject(smscsim.Inbound{From: "77015550101", To: "5432", Text: inboundText}))
	const answerReceiptAndInbound = 3
	u.awaitMetric(u.replica, "smsq_outbox_entries", answerReceiptAndInbound)
	u.replica.Kill()

	must(u.t, server.Start())
	must(u.t, u.cluster.AwaitReady(u.t.Context()))
	u.awaitConnection()
}

func (u *upgrade) startToday() {
	if n := len(u.sent.of(u.scheduled.Job)); n > 0 {
		u.t.Fatalf("the release took over %v to stop, and so left no timer", timerLead)
	}
	u.upgraded.Store(true)
	u.endpoint.open.Store(true)
	u.replica.Binary = u.bin.today
	u.start(u.replica)
}
