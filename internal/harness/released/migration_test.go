//go:build released && linux

package released

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/smsq-io/smsq/internal/harness/rig"
)

// smallBudget is a nats.max_bytes that a few thousand jobs fill.
const smallBudget = 16 << 20

func TestStalledStoreOnTheEmbeddedServer(t *testing.T) {
	s := newSite(newWorld(t), theRelease, smallBudget)
	s.fewReceipts = true
	s.fillUntilStalled()
	s.stop()
	s.restartToday(smallBudget)
	s.checkWhole()
}

func TestMigrationIsKilledAgainAndAgainOnAnExactlySizedServer(t *testing.T) {
	t.Parallel()
	for name, fill := range map[string]func(*site){
		"stalled by its parts": (*site).fillUntilStalled,
		"stalled by its events": func(s *site) {
			s.fewReceipts = true
			s.fillUntilStalled()
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.rig.Storage = smallBudget
			w.startNATS()
			s := newSite(w, theRelease, smallBudget)
			fill(s)
			s.stop()
			s.killAtEachChange()
			s.restartToday(smallBudget)
			s.checkWhole()
			must(t, s.replica.Terminate())
			w.checkReleaseRefuses(s.replica)
		})
	}
}

// The status stream holds more than twice its new share.
func TestMaxBytesIsLowered(t *testing.T) {
	t.Parallel()
	const before, after = 256 << 20, 64 << 20
	for name, first := range map[string]func(binaries) string{"at the upgrade": theRelease, "later": today} {
		t.Run(name, func(t *testing.T) {
			s := newSite(newWorld(t), first, before)
			s.padding = 1500
			s.fillTo(30 << 20)
			s.stop()
			s.restartToday(after)
			s.checkWhole()
		})
	}
}

// killAtEachChange runs today's binary, and kills it as soon as the server tells of a
// change to a stream. It goes on until events have left the status stream.
func (s *site) killAtEachChange() {
	changes, err := s.nc.SubscribeSync("$JS.EVENT.ADVISORY.API")
	must(s.t, err)
	defer changes.Unsubscribe() //nolint:errcheck // the connection is open
	must(s.t, changes.SetPendingLimits(-1, -1))
	// changed reports whether a change is told of within a time.
	changed := func(within time.Duration) bool {
		for deadline := time.Now().Add(within); ; {
			advisory, err := changes.NextMsg(max(time.Until(deadline), 0))
			if err != nil || changesAStream(advisory) {
				return err == nil
			}
		}
	}
	trimmed := func() bool { return s.stream(statusStream).State.FirstSeq > 1 }

	s.replica.Binary, s.killed = s.bin.today, true
	kills := map[string]int{} // by the format that each left
	for !trimmed() {
		if kills["1"]+kills["2"] == 40 {
			s.t.Fatalf("the migration gets no further: %v", kills)
		}
		for changed(0) { // by the run before
		}
		must(s.t, s.replica.Start())
		// A trim is several changes, which a new keeper begins again. So later runs get more.
		for range 1 + kills["2"]/2 {
			s.until("a change to a stream", func() bool { return changed(time.Second) || trimmed() })
		}
		s.replica.Kill()
		kills[s.format()]++
	}
	s.t.Logf("%d kills left format 1, and %d left format 2", kills["1"], kills["2"])
	if kills["1"] < 2 {
		s.t.Error("the kills missed the middle of the migration")
	}
}

// changesAStream reports whether an audit advisory is about a request that did.
func changesAStream(advisory *nats.Msg) bool {
	for _, verb := range []string{"CREATE", "UPDATE", "PURGE"} {
		_, stream, found := strings.Cut(string(advisory.Data), `"subject":"$JS.API.STREAM.`+verb+".SMS_")
		if found && !strings.HasPrefix(stream, "CHECK_") {
			return true
		}
	}
	return false
}

// checkReleaseRefuses starts the release in the place of a replica that has stopped.
func (w *world) checkReleaseRefuses(r *rig.Replica) {
	before := w.limits()
	_, err := run("", "timeout", "60", w.bin.released, "serve", "--config", filepath.Join(w.rig.Dir, r.Name+".yaml"))
	if want := "its data has format 2, and this release reads format 1"; err == nil || !strings.Contains(err.Error(), want) {
		w.t.Errorf("the release ends with %v, want %q", err, want)
	}
	if after := w.limits(); asJSON(after) != asJSON(before) {
		w.t.Errorf("the release changed the limits from %v to %v", before, after)
	}
}
