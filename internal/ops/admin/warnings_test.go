package admin

import (
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/smsq-io/smsq/internal/state/store"
)

func TestWarnings(t *testing.T) {
	t.Parallel()
	now := time.Now()
	roomy, full := store.Usage{MaxBytes: 1 << 20}, store.Usage{Stream: "SMS_JOBS", Bytes: 1<<20 - 100, MaxBytes: 1 << 20}
	refusing := store.Usage{MaxBytes: 1 << 20, Refusing: true}
	for name, c := range map[string]struct {
		change func(*State)
		want   string
	}{
		"all is well":           {func(s *State) { s.Waits = refusals(roomy, roomy) }, ""},
		"only express is full":  {func(s *State) { s.Waits = refusals(roomy, full) }, ""},
		"a backlog":             {func(s *State) { s.Waits = refusals(full, roomy) }, "bulk and normal jobs are refused: storage is full"},
		"a backlog in format 1": {func(s *State) { s.Waits = refusals(full, store.Usage{}) }, "all jobs are refused"},
		"a full history": {func(s *State) {
			s.Waits, s.History.HoursLeft = refusals(refusing, refusing), new(0.0)
		}, "all jobs are refused: the history is full"},
		"one provider": {func(s *State) {
			s.Waits = []store.Wait{{What: "sending", Provider: "acme", Why: "it is slow"}}
		}, "bulk and normal jobs wait to be sent through acme: it is slow"},
		"days of room":  {func(s *State) { s.History.HoursLeft = new(50.0) }, ""},
		"hours of room": {func(s *State) { s.History.HoursLeft = new(5.5) }, "full in 5.5 hours"},
		"indexing":      {func(s *State) { s.Replicas[0].Index = Index{true, 70} }, "replica a takes no jobs in until it has indexed the history; batches to go: 70"},
		"no writer":     {func(s *State) { s.History.Writing = false }, "no replica is writing"},
		"no writer yet": {func(s *State) { s.History.Writing, s.Replicas[0].Started = false, now }, ""},
		"a slow writer": {func(s *State) { s.History.BehindSeconds = 45 }, "45 s behind"},
		"an old replica": {func(s *State) {
			s.History.Format, s.Replicas = 1, append(s.Replicas, Replica{ID: "b", Host: "smsq-1", Format: 1})
		}, "while the first release runs: b on smsq-1"},
		"a migration":       {func(s *State) { s.History.Format = 1 }, "still in format 1"},
		"many dead letters": {func(s *State) { s.Streams = []Stream{{Name: "SMS_DEAD", Fill: 0.99, Oldest: now.Add(-time.Hour)}} }, "reaches back 1h0m0s"},
	} {
		state := State{
			At: now, History: History{Format: store.Format, Writing: true, BehindSeconds: 1},
			Replicas: []Replica{{ID: "a", Format: store.Format, Started: now.Add(-time.Hour)}},
		}
		c.change(&state)
		if got := state.warnings(); len(got) != min(len(c.want), 1) || !strings.Contains(strings.Join(got, ""), c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAWaitWithGapsIsLoggedOnce(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.InfoLevel)
	log, now := waitLog{zap.New(core), map[store.Wait]period{}}, time.Now()
	for _, why := range []string{"", "7 submits", "9 submits", "", "8 submits", "", "", "", ""} {
		var waits []store.Wait
		if why != "" {
			waits = append(waits, store.Wait{What: "sending", Provider: "acme", Cause: "receipts", Why: why})
		}
		now = now.Add(waitsEvery)
		log.note(waits, now)
	}
	var got []string
	for _, entry := range logs.FilterField(zap.String("provider", "acme")).All() {
		got = append(got, entry.Message)
	}
	if !slices.Equal(got, []string{"a wait has begun", "a wait has ended"}) || logs.FilterField(zap.Duration("after", 3*waitsEvery)).Len() != 1 {
		t.Errorf("logged %v", logs.All())
	}
}
