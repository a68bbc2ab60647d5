//go:build faults && linux

package faults

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// trimFaults strike at what keeps jobs known once their events have left the status stream.
var trimFaults = []fault{
	{"the log's writer killed", 3, func(w *world, _ *rig.Replica) {
		r := w.keeper()
		r.Kill()
		w.start(r)
	}},
	{"the log's writer frozen past its lease", 1, func(w *world, _ *rig.Replica) { freezeFor(18*time.Second)(w, w.keeper()) }},
	{"index deleted", 1, func(w *world, r *rig.Replica) { w.harmIndex(r, os.Remove) }},
	{"index overwritten", 1, func(w *world, r *rig.Replica) { w.harmIndex(r, overwrite) }},
	{"index deleted while stopped", 1, whileStopped(os.Remove)},
	{"index overwritten while stopped", 1, whileStopped(overwrite)},
	{"a new replica", 1, func(w *world, _ *rig.Replica) {
		if len(w.replicas) < 4 {
			w.addReplicas(1)
		}
	}},
}

func TestEventsLeaveForWantOfRoom(t *testing.T) {
	trimChaos(t, plan{nats: []string{"max_bytes: 16MiB"}}, trimFaults, form(8_000, 60_000))
}

func TestEventsLeaveByAgeOnACluster(t *testing.T) {
	leaderKilled := fault{"NATS leader killed", 2, func(w *world, _ *rig.Replica) { w.takeDown(5*time.Second, w.leaderOf(statusStream)) }}
	trimChaos(t, plan{nodes: 3, nats: []string{"keep_events: 2s"}}, append(slices.Clip(trimFaults), leaderKilled), form(4_000, 60_000))
}

func trimChaos(t *testing.T, p plan, faults []fault, jobs int) {
	overlap(t)
	p.trimmed, p.latency, p.smpp = true, 10*time.Millisecond, []string{"connections: 2", "window: 16"}
	// The jobs with late receipts are open when their events' turn comes.
	p.smscOptions.Script = func(m smscsim.Submit, v *smscsim.Verdict) {
		if rig.JobOf(m.To)%50 == 0 {
			v.Receipts[0].Delay = 12 * time.Second
		}
	}
	w := newWorld(t, p)
	hook := w.addEndpoint()
	w.addReplicas(2)
	stopPestering := w.pester(onePart)
	random := rand.New(rand.NewPCG(*seed, 0))
	schedule := deal(random, faults, form(1, 4))
	half := len(schedule) / 2

	// The endpoint is away for half of the faults, and until events that it missed have left.
	w.sendUntilTrimmed(1)
	hook.stop()
	missed := w.streamState(statusStream).LastSeq + uint64(jobs)
	repeated := w.suffer(random, schedule[:half], jobs/2, inCampaigns(onePart))
	w.sendUntilTrimmed(missed)
	hook.start()
	repeated += w.suffer(random, schedule[half:], jobs/2, inCampaigns(onePart))

	pestered := stopPestering()
	w.awaitEnd()
	hook.check()
	w.checkTimelines(form(7, 1))
	status := w.streamState(statusStream)
	w.checkTotals()
	a := w.audit(w.trails)
	repeats := w.checkLog()
	t.Logf("seed %d, %d faults, %d publishes repeated, %d old ids repeated, status answers %v; %d of %d events trimmed, %d carried: %v",
		*seed, len(schedule), repeated, pestered.repeated, pestered.answers, status.FirstSeq-1, status.LastSeq, repeats, a)

	w.checkOnlyDoubtGivesUp()
	if status.FirstSeq < status.LastSeq/2 || repeats == 0 || pestered.repeated == 0 || pestered.answers["200"] == 0 {
		t.Error("too few events left, or none was carried, repeated or asked about, so this run shows nothing")
	}
}

// sendUntilTrimmed sends jobs until the events up to a sequence have left the status stream.
func (w *world) sendUntilTrimmed(seq uint64) {
	w.t.Helper()
	for began := time.Now(); !w.hasTrimmed(seq); {
		if time.Since(began) > *patience {
			w.t.Fatalf("event %d does not leave the status stream", seq)
		}
		w.publish(200, onePart)
		w.until("the backlog to shrink", func() bool { return w.unsent() < 200 })
	}
}

// hasTrimmed reports whether the events up to a sequence have left the status stream.
func (w *world) hasTrimmed(seq uint64) bool { return w.streamState(statusStream).FirstSeq > seq }

// keeper returns the replica that writes the log.
func (w *world) keeper() (holder *rig.Replica) {
	w.t.Helper()
	w.until("a holder of the keeper's lease", func() bool {
		pool, err := w.js.Stream(w.ctx, "SMS_POOL")
		if err != nil {
			return false
		}
		var slot struct{ Holder string }
		stored, err := pool.GetLastMsgForSubject(w.ctx, "sms._.pool.slot.chores.keeper.0")
		if err != nil || json.Unmarshal(stored.Data, &slot) != nil || slot.Holder == "" {
			return false
		}
		process, _, _ := strings.Cut(slot.Holder, "-")
		for _, r := range w.replicas {
			// A replica logs the name of its process when it is ready.
			log, err := os.ReadFile(filepath.Join(w.rig.Dir, r.Name+".log"))
			w.must(err)
			if run := string(log); strings.Contains(run[max(strings.LastIndex(run, `"http":`)-100, 0):], process) {
				holder = r
			}
		}
		return holder != nil
	})
	return holder
}

// harmIndex does something to each file of a replica's index.
func (w *world) harmIndex(r *rig.Replica, harm func(path string) error) {
	w.t.Helper()
	var paths []string
	w.until("an index in "+r.DataDir, func() bool {
		paths, _ = filepath.Glob(filepath.Join(r.DataDir, "index-*", "*", "*"))
		return len(paths) > 0
	})
	for _, path := range paths {
		if err := harm(path); !errors.Is(err, fs.ErrNotExist) {
			w.must(err)
		}
	}
}

func whileStopped(harm func(path string) error) func(*world, *rig.Replica) {
	return func(w *world, r *rig.Replica) {
		w.must(r.Terminate())
		w.harmIndex(r, harm)
		w.start(r)
	}
}

// overwrite changes some bytes in the middle of a file.
func overwrite(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil {
		_, err = f.WriteAt([]byte("not what was here"), info.Size()/2)
	}
	return errors.Join(err, f.Close())
}

// The replica has found the id in neither its index nor the stream, and the job's first
// event is on its way. That reaches the server after the job has been sent and trimmed.
func TestReplicaFreezesBetweenItsLookUpAndItsWrite(t *testing.T) {
	overlap(t)
	w := newWorld(t, plan{trimmed: true, nats: []string{"keep_events: 1s"}})
	c := newCable(t, w.cluster[0].Addr)
	sleeper := w.addReplica("nats://" + c.Addr().String())
	trimAll := func() {
		w.until("the jobs to end", func() bool {
			wait.Sleep(w.ctx, 500*time.Millisecond)
			w.mustCatchUp()
			return w.ended == len(w.trails)
		})
		last := w.streamState(statusStream).LastSeq
		w.until("their events to leave", func() bool { return w.hasTrimmed(last) })
	}
	w.publish(10, onePart)
	trimAll() // from here on, ids are looked up

	held := c.cutAt(fmt.Sprintf(`{"id":"%d","status":"%s"`, len(w.trails), message.Queued))
	w.publish(1, onePart)
	w.until("the first event to be on its way", func() bool { return len(held) > 0 })
	repair := <-held
	t.Cleanup(repair)
	w.must(sleeper.Freeze(w.ctx))

	other := w.addReplica(w.cluster.URL())
	trimAll()
	repair()
	w.must(sleeper.Thaw())

	// What it sends now comes behind that write.
	w.must(other.Terminate())
	w.publish(10, onePart)
	a := w.finish()
	w.spotless(a)
	w.checkLog()
	t.Log(a)
}
