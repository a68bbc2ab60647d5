//go:build faults && linux

package faults

import (
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// The main provider can send the backlog in a third of its ttl, and the backup would
// need many times that ttl.
func TestShortOutageLeavesTheBacklogWithTheFastProvider(t *testing.T) {
	overlap(t)
	jobs, ttl := form(1_500, 4_000), form(30*time.Second, time.Minute)
	w := newWorld(t, plan{smpp: []string{"rate: 200"}, route: []string{"smsc", "backup"}})
	backup := w.addSMSC("backup", smscsim.Options{}, "rate: 5")
	w.addReplicas(2)
	w.until("both binds", func() bool { return w.binds() == 2 })
	routed := func(priority message.Priority) func(int) message.Job {
		return func(n int) message.Job {
			job := onePart(n)
			job.Provider, job.Priority, job.TTL = "", priority, message.Duration(ttl)
			return job
		}
	}
	w.publish(jobs, routed(message.Normal))
	w.awaitBacklog()

	w.smsc.RefuseBinds(0)
	w.smsc.DropBinds()
	down, waiting := time.Now(), jobs-w.acceptedCount()
	wait.Sleep(w.ctx, time.Second) // half the outage, in which the backup gets its backlog
	urgent, published := jobs, time.Now()
	w.publish(1, routed(message.Urgent))
	// On a busy machine the outage lasts until the urgent job has had its chance.
	if !*long {
		_ = rig.Until(w.ctx, 5*time.Second, "the urgent job", func() bool { return w.firstSubmit(urgent).provider != "" })
	}
	wait.Sleep(w.ctx, 2*time.Second-time.Since(down))
	w.smsc.AcceptBinds()
	outage := time.Since(down).Round(time.Millisecond)

	a := w.finish()
	sent, byBackup := w.firstSubmit(urgent), backup.Stats().Accepted
	t.Logf("down for %v with %d jobs waiting: the backup sent %d, and the urgent one left through %q after %v; %v",
		outage, waiting, byBackup, sent.provider, sent.at.Sub(published).Round(time.Millisecond), a)
	if a.asReported != a.jobs {
		t.Errorf("%d jobs expired, want every job sent and ended as reported", a.finals[message.Expired])
	}
	if sent.provider != "backup" || byBackup < 2 {
		t.Error("want the urgent job and some of the backlog sent by the backup")
	}
	if waiting <= 5*int(ttl.Seconds()) {
		t.Error("the backup could have sent all that was waiting, so this run shows nothing")
	}
}

// firstSubmit returns the first submit for job n, or the zero value if there is none yet.
func (w *world) firstSubmit(n int) submit {
	_, submits := w.seen()
	if i := slices.IndexFunc(submits, func(s submit) bool { return s.job == n }); i >= 0 {
		return submits[i]
	}
	return submit{}
}
