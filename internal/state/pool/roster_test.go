package pool

import (
	"context"
	"fmt"
	"testing"

	"github.com/smsq-io/smsq/internal/state/store"
)

func TestRosterBelievesOnlyTheLeader(t *testing.T) {
	type reading = map[string]store.Entry[Replica]
	alive := func(rev uint64) store.Entry[Replica] { return store.Entry[Replica]{Rev: rev} }
	gone := store.Entry[Replica]{Rev: 30, Value: Replica{Gone: true}}
	r := newRoster()
	for _, step := range []struct {
		name           string
		server, leader reading
		want           string
		asked          int
	}{
		{"two join", reading{"a": alive(10), "b": alive(11)}, reading{"a": alive(10), "b": alive(12)}, "map[a:10 b:12]", 2},
		{"heartbeats", reading{"a": alive(20), "b": alive(21)}, nil, "map[a:20 b:21]", 0},
		{"a server is behind", reading{"a": alive(10)}, reading{"b": alive(21)}, "map[a:20 b:21]", 1},
		{"a server has a ghost", reading{"a": alive(20), "b": alive(21), "old": alive(3)}, nil, "map[a:20 b:21]", 1},
		{"the ghost again", reading{"a": alive(20), "b": alive(21), "old": alive(3)}, nil, "map[a:20 b:21]", 0},
		{"one leaves", reading{"a": alive(20), "b": gone}, nil, "map[a:20]", 0},
		{"a server has yet to hear of it", reading{"a": alive(20), "b": alive(21)}, reading{"b": gone}, "map[a:20]", 1},
		{"one left long ago", reading{}, nil, "map[]", 1},
	} {
		asked := 0
		err := r.update(t.Context(), step.server, func(_ context.Context, id string) (store.Entry[Replica], error) {
			asked++
			return step.leader[id], nil
		})
		revs := map[string]uint64{}
		for id, e := range r.members {
			revs[id] = e.Rev
		}
		if got := fmt.Sprint(revs); err != nil || got != step.want || asked != step.asked {
			t.Fatalf("%s: got %s after %d questions (%v), want %s after %d", step.name, got, asked, err, step.want, step.asked)
		}
	}
}
