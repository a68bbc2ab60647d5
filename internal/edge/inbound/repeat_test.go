package inbound

import (
	"testing"

	"github.com/smsq-io/smsq/providers"
)

func TestAnIDDecidesWhatIsARepeat(t *testing.T) {
	before := group{Parts: map[int]part{3: {ID: "old"}}}
	g := group{Former: before.ids(), Parts: map[int]part{1: {ID: "a", Data: []byte("x")}, 2: {Data: []byte("y")}}}
	for _, tt := range []struct {
		number   int
		id, data string
		want     bool
	}{
		{1, "a", "x", true},
		{1, "b", "x", false},
		{1, "", "x", true},
		{2, "c", "y", true},
		{2, "", "z", false},
		{3, "old", "z", true},
		{3, "a", "z", false}, // all parts may share one id
		{4, "", "", false},
	} {
		if got := g.has(providers.Fragment{Number: tt.number, ID: tt.id, Data: []byte(tt.data)}); got != tt.want {
			t.Errorf("%+v: got %v", tt, got)
		}
	}
}

func TestMessageWithACutPartIsIncomplete(t *testing.T) {
	for _, cut := range []bool{false, true} {
		if got := (group{Total: 2, Parts: map[int]part{1: {Cut: cut}, 2: {}}}).incomplete(); got != cut {
			t.Errorf("cut %v: got %v", cut, got)
		}
	}
}
