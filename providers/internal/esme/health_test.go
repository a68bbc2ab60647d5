package esme

import (
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/providers"
)

func TestHostRestsLongerEachTimeAndNeverAsTheLast(t *testing.T) {
	hosts, now, silence := []string{"a", "b"}, time.Now(), providers.Unanswered("")
	h := newHealth(hosts)
	for _, rest := range []time.Duration{time.Minute, 2 * time.Minute, 4 * time.Minute} {
		if !h.note("a", silence, now) || h.note("a", silence, now) || h.note("b", silence, now) {
			t.Fatalf("only the first silence of a should move a bind, before the rest of %v", rest)
		}
		h.note("b", nil, now)
		if got := h.wellFirst(hosts, now.Add(rest-1)); !slices.Equal(got, []string{"b", "a"}) {
			t.Errorf("during the rest of %v: %v", rest, got)
		}
		if now = now.Add(rest); h.rests("a", now) {
			t.Errorf("a rests for over %v", rest)
		}
	}
}
