package router

import (
	"fmt"
	"slices"
	"testing"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

func TestRoute(t *testing.T) {
	table := &Table{Accounts: map[string]*Account{"a": {}, "b": {}}, Routes: []config.Route{
		{Prefix: []string{"+7701", "+7702"}, Priority: []message.Priority{message.Urgent}, Providers: []string{"a"}},
		{From: []string{"Shop"}, Providers: []string{"b"}},
		{Tag: []string{"promo"}, Providers: []string{"b", "a"}, DefaultFrom: "Promo"},
		{Country: []string{"KZ"}, Priority: []message.Priority{message.Normal}, Providers: []string{"a", "b"}},
	}}
	for _, c := range []struct {
		job  message.Job
		want string
	}{
		{message.Job{To: "+77025550101", Priority: message.Urgent, From: "Shop"}, "{0 [a] Shop}"},
		{message.Job{To: "+77025550101", From: "Shop"}, "{1 [b] Shop}"},
		{message.Job{To: "+12025550123", Tag: "promo"}, "{2 [b a] Promo}"},
		{message.Job{To: "+12025550123", Tag: "promo", From: "Own"}, "{2 [b a] Own}"},
		{message.Job{To: "+77775550101"}, "{3 [a b] }"},
		{message.Job{To: "+79035550101"}, "no_route"}, // Russia shares +7
		{message.Job{To: "+79035550101", Provider: "b"}, "{-1 [b] }"},
		{message.Job{To: "+77775550101", Provider: "c"}, "no_route"},
	} {
		decision, refusal := table.Route(c.job)
		got := fmt.Sprint(decision)
		if refusal != nil {
			got = string(refusal.Reason)
		}
		if got != c.want {
			t.Errorf("%+v: got %s, want %s", c.job, got, c.want)
		}
	}
}

func TestWeightsShareSerialIDs(t *testing.T) {
	route := config.Route{Providers: []string{"a", "b", "spare"}, Weights: map[string]int{"a": 3, "b": 1}}
	firsts := map[string]int{}
	for i := range 4000 {
		got := order(route, message.Job{ID: fmt.Sprint("order-", i)})
		if firsts[got[0]]++; !slices.Equal(got, []string{"a", "b", "spare"}) && !slices.Equal(got, []string{"b", "a", "spare"}) {
			t.Fatalf("order %v", got)
		}
	}
	if firsts["b"] < 900 || firsts["b"] > 1100 {
		t.Errorf("first choices: %v", firsts)
	}
}
