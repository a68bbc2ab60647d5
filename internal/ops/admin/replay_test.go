package admin

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/message"
)

func TestReplayIDNamesTheOldOne(t *testing.T) {
	for id, want := range map[string]string{
		"order-7":          "order-7~replay1",
		"order-7~replay1":  "order-7~replay2",
		"order-7~replay9":  "order-7~replay10",
		"order-7~replay01": "order-7~replay01~replay1",
		"order-7~replay0":  "order-7~replay0~replay1",
		"a\nb~replay1":     "a\nb~replay2",
	} {
		if got := replayID(id); got != want {
			t.Errorf("replayID(%q) = %q, want %q", id, got, want)
		}
	}
}

func TestReplaysOfLongIDsFitAndDiffer(t *testing.T) {
	seen := map[string]bool{}
	for size := 110; size < message.MaxIDSize; size++ {
		for _, last := range []string{"a", "b"} {
			id := strings.Repeat("x", size%2) + strings.Repeat("ж", size/2) + last
			for range 12 {
				id = replayID(id)
				if len(id) > message.MaxIDSize || !utf8.ValidString(id) || seen[id] || !strings.Contains(id, strings.Repeat("ж", 45)) {
					t.Fatalf("%q (%d bytes) is too long, invalid, taken or unlike its original", id, len(id))
				}
				seen[id] = true
			}
		}
	}
}

func TestReplayDropsTimesThatHavePassed(t *testing.T) {
	now := time.Now()
	past, future := now.Add(-time.Hour), now.Add(time.Hour)
	for expires, want := range map[time.Time]time.Time{past: {}, future: future} {
		l := DeadLetter{ReplayID: "new", Job: &message.Job{ID: "old", SendAt: past, ExpiresAt: expires, TTL: 5}}
		if job := l.Replay(now); job.ID != "new" || !job.SendAt.IsZero() || !job.ExpiresAt.Equal(want) || job.TTL != 5 {
			t.Errorf("with expires_at %v: got %+v", expires, job)
		}
	}
}
