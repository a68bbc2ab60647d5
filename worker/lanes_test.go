package worker

import (
	"testing"

	"github.com/smsq-io/smsq/providers"
)

func TestLowerPrioritiesGetASmallShare(t *testing.T) {
	l := newLanes()
	for range 1000 {
		l.push(3, &item{shape: providers.Shape{Form: "urgent"}})
		l.push(1, &item{shape: providers.Shape{Form: "normal"}})
		l.push(0, &item{shape: providers.Shape{Form: "bulk"}})
	}
	turns := map[string]int{}
	for range 340 {
		turns[l.take(0, 1, 1)[0].shape.Form]++
	}
	if turns["urgent"] < 290 || turns["normal"] < 15 || turns["bulk"] < 15 {
		t.Errorf("turns: %v", turns)
	}
}

func TestLoneUrgentJobIsNext(t *testing.T) {
	l := newLanes()
	for range 100 {
		l.push(0, &item{})
	}
	for range 50 {
		l.take(0, 1, 1)
	}
	urgent := &item{}
	l.push(3, urgent)
	if batch := l.take(0, 10, 10); len(batch) != 1 || batch[0] != urgent {
		t.Errorf("got %d items, and not the urgent one alone", len(batch))
	}
}

func TestBatchKeepsToItsGroupAndBudget(t *testing.T) {
	l := newLanes()
	for _, shape := range []providers.Shape{
		{Group: "a", Parts: 1}, {Group: "b", Parts: 1}, {Group: "a", Parts: 4}, {Group: "a", Parts: 2}, {Group: "a", Parts: 1}, {Group: "a", Parts: 1},
	} {
		l.push(1, &item{shape: shape})
	}
	for _, want := range []string{"a1 a2 a1 ", "b1 ", "a4 ", "a1 "} {
		got := ""
		for _, it := range l.take(0, 10, 4) {
			got += it.shape.Group + string(rune('0'+it.shape.Parts)) + " "
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
