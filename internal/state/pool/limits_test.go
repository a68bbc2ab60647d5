package pool

import (
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

func viewOf(replicas ...Replica) *View {
	members := map[string]store.Entry[Replica]{}
	for i, r := range replicas {
		members[string(rune('a'+i))] = store.Entry[Replica]{Value: r}
	}
	return newView(members, &View{})
}

// wanting is a replica that has a provider, and holds some of its slots.
func wanting(name string, slots int, terms Terms, held ...int) Replica {
	r := Replica{Wants: map[string]int{name: slots}, Terms: map[string]Terms{name: terms}, Links: map[string]Link{}}
	for _, n := range held {
		r.Links[SlotKey(name, n)] = Link{Up: true}
	}
	return r
}

func firstRelease(r Replica) Replica {
	r.Terms = nil
	return r
}

func TestLimits(t *testing.T) {
	hundred := Terms{Rate: 100, Burst: 2}
	renamed := Terms{Rate: 100, Burst: 2, Formerly: []string{"old"}}
	for name, c := range map[string]struct {
		view *View
		want Limits
	}{
		"nobody has it":           {viewOf(), Limits{}},
		"no rate against a rate":  {viewOf(wanting("acme", 2, Terms{Burst: 1}), wanting("acme", 2, hundred)), Limits{2, 100, 2, 2}},
		"the lowest of each":      {viewOf(wanting("acme", 4, Terms{Rate: 50, Burst: 9}), wanting("acme", 2, hundred)), Limits{2, 50, 2, 2}},
		"further slots are held":  {viewOf(wanting("acme", 1, hundred, 0), firstRelease(wanting("acme", 4, Terms{}, 1, 2))), Limits{1, 100, 2, 3}},
		"in use under two names":  {viewOf(wanting("acme", 2, renamed), wanting("old", 2, hundred)), Limits{2, 100, 2, 4}},
		"the old name is history": {viewOf(wanting("acme", 2, renamed)), Limits{2, 100, 2, 2}},
	} {
		for range 20 { // in any order of the replicas
			if got := c.view.Limits("acme"); got != c.want {
				t.Fatalf("%s: got %+v, want %+v", name, got, c.want)
			}
		}
	}
	v := viewOf(wanting("acme", 1, Terms{Formerly: []string{"older", "old"}}))
	if got := v.Names("old"); !slices.Equal(got, []string{"old", "acme", "older"}) {
		t.Errorf("the names are %v", got)
	}
}

func TestNoSlotIsLeftToTheFirstRelease(t *testing.T) {
	failed := wanting("acme", 2, Terms{})
	failed.Failed = map[string]time.Time{"acme": time.Now()}
	if share := viewOf(failed, firstRelease(wanting("acme", 2, Terms{}))).share("acme", "a"); share != 1 {
		t.Errorf("the share is %d; the other would leave a slot empty", share)
	}
}

func TestFirstReleaseGetsNoSlotAfterTheMigration(t *testing.T) {
	current := wanting("acme", 2, Terms{})
	current.Format = store.Format
	v := viewOf(current, firstRelease(wanting("acme", 2, Terms{})))
	if v.passOverFirstRelease(); v.share("acme", "a") != 2 {
		t.Errorf("the share is %d of 2", v.share("acme", "a"))
	}
}

func TestRateCountsPartsWhileReplicasDiffer(t *testing.T) {
	submits, parts := wanting("acme", 1, Terms{PerSubmit: true}), wanting("acme", 1, Terms{})
	for range 20 { // in any order of the replicas
		if !viewOf(submits, submits, wanting("other", 1, Terms{})).PerSubmit("acme") || viewOf(submits, parts, submits).PerSubmit("acme") {
			t.Fatal("submits must count only if every replica with the provider says so")
		}
	}
}
