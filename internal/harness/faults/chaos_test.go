//go:build faults && linux

package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// fault is one kind of harm, and how often it comes in a round. strike returns
// once the harm is over, while smsq may still be recovering from it.
type fault struct {
	name     string
	perRound int
	strike   func(w *world, victim *rig.Replica)
}

var faults = []fault{
	{"SIGKILL", 2, func(w *world, r *rig.Replica) {
		r.Kill()
		w.start(r)
	}},
	{"SIGKILL with a new data_dir", 1, func(w *world, r *rig.Replica) {
		// An outbox that is thrown away takes its receipts along, and nothing promises otherwise.
		w.until("an empty outbox", func() bool { return w.outboxSize(r) == 0 })
		r.Kill()
		r.DataDir += "+"
		w.start(r)
	}},
	{"short SIGSTOP", 1, freezeFor(3 * time.Second)},
	{"SIGSTOP past the lease", 1, freezeFor(18 * time.Second)},
	{"dropped binds", 2, func(w *world, _ *rig.Replica) {
		w.smsc.DropBinds()
		for _, v := range w.vendors {
			v.DropConnections()
		}
	}},
	{"NATS leader killed", 1, func(w *world, _ *rig.Replica) { w.takeDown(10*time.Second, w.leaderOf(statusStream)) }},
	{"NATS down for 20 s", 1, func(w *world, _ *rig.Replica) { w.takeDown(20*time.Second, w.cluster...) }},
}

func freezeFor(d time.Duration) func(*world, *rig.Replica) {
	return func(w *world, r *rig.Replica) {
		w.must(r.Freeze(w.ctx))
		wait.Sleep(w.ctx, d)
		w.must(r.Thaw())
	}
}

func (w *world) takeDown(d time.Duration, nodes ...*rig.Node) {
	for _, n := range nodes {
		n.Kill()
	}
	wait.Sleep(w.ctx, d)
	for _, n := range nodes {
		w.must(n.Start())
	}
	w.must(w.cluster.AwaitReady(w.ctx))
}

// surge starts to publish count jobs, and returns when the providers have
// taken so many more submits, with others in flight.
func (w *world) surge(count, submits int, job func(int) message.Job) (stored func() int) {
	w.t.Helper()
	goal := w.acceptedCount() + submits
	stored = w.produce(count, job)
	w.until("the providers to get submits", func() bool { return w.acceptedCount() >= goal })
	return stored
}

// deal returns the faults of so many rounds, each round in an order of its own.
func deal(random *rand.Rand, faults []fault, rounds int) (all []fault) {
	for range rounds {
		var round []fault
		for _, f := range faults {
			round = append(round, slices.Repeat([]fault{f}, f.perRound)...)
		}
		random.Shuffle(len(round), func(i, j int) { round[i], round[j] = round[j], round[i] })
		all = append(all, round...)
	}
	return all
}

func TestChaosWithResend(t *testing.T) {
	// A job that is in doubt twice ends unknown. The short form has as many jobs in
	// flight at each fault as the long one, among far fewer in all.
	if a, least := chaos(t, "resend"), form(97, 99.9); a.asReportedPercent() < least {
		t.Errorf("%.3f%% ended as their provider reported, want at least %v%%", a.asReportedPercent(), least)
	}
}

func TestChaosWithReport(t *testing.T) {
	if a := chaos(t, "report"); a.marked > 0 {
		t.Errorf("%d jobs have possible_duplicate, though nothing is sent again", a.marked)
	}
}

func chaos(t *testing.T, inDoubt string) audit {
	overlap(t)
	w := newWorld(t, plan{
		nodes: 3, inDoubt: inDoubt, vendors: true, latency: 30 * time.Millisecond, smpp: []string{"connections: 3", "window: 16"},
	})
	w.addReplicas(3)
	random := rand.New(rand.NewPCG(*seed, 0))
	schedule := deal(random, faults, form(1, 4))
	repeated := w.suffer(random, schedule, form(3_600, 100_000), inCampaigns(mixed))
	w.awaitEnd()
	w.checkTotals()
	a := w.audit(w.trails)
	t.Logf("seed %d, %d faults, %d publishes repeated: %v", *seed, len(schedule), repeated, a)

	w.checkOnlyDoubtGivesUp()
	if a.marked+a.finals[message.Unknown] == 0 {
		t.Error("no fault left a submit in doubt, so this run shows nothing")
	}
	return a
}

// suffer deals out faults while so many more jobs are sent. It returns how many
// publishes were repeated.
func (w *world) suffer(random *rand.Rand, schedule []fault, jobs int, job func(int) message.Job) (repeated int) {
	var diary strings.Builder
	w.t.Cleanup(func() {
		if w.t.Failed() {
			w.t.Log("the faults:", diary.String())
		}
	})
	goal := len(w.trails) + jobs
	for i, f := range schedule {
		count := (goal - len(w.trails)) / (len(schedule) - i)
		victim := w.replicas[random.IntN(len(w.replicas))]
		// Half of a fault's jobs are under way when it strikes, and half arrive during it.
		before := w.surge(count/2, 1+random.IntN(count/4), job)
		during := w.produce(count-count/2, job)
		fmt.Fprintf(&diary, "\n  %s %s (%s)", time.Now().UTC().Format(clock), f.name, victim.Name)
		f.strike(w, victim)
		repeated += before() + during()
		// Most of them go out before the next fault, or it would hit the same jobs.
		w.until("the backlog to shrink", func() bool { return w.unsent() < count/2 })
	}
	return repeated
}

// checkOnlyDoubtGivesUp is for providers that report on all that they get. Only doubt may
// then keep a job from ending as they reported.
func (w *world) checkOnlyDoubtGivesUp() {
	for _, tr := range w.trails {
		final, ended := tr.final()
		doubted := final.Status == message.Unknown && final.Error != nil && final.Error.Reason == message.ReasonNoResponse &&
			(final.PossibleDuplicate || w.inDoubt == "report")
		if ended && !tr.endedAsReported() && !doubted {
			w.t.Fatalf("a job was given up without need: %v", tr)
		}
	}
}

// unsent counts the jobs that have neither reached a provider nor ended.
func (w *world) unsent() (n int) {
	wait.Sleep(w.ctx, 500*time.Millisecond) // each look costs NATS a consumer
	w.mustCatchUp()
	for _, t := range w.trails {
		if len(t.events) == 0 {
			n++
		} else if last := t.events[len(t.events)-1]; !last.Final && last.Status != message.Submitted {
			n++
		}
	}
	return n
}
