package wait

import (
	"runtime"
	"slices"
	"sync"
	"testing"
)

func TestSharedGathersWhoAsksMeanwhile(t *testing.T) {
	var calls [][]int
	begun, gate := make(chan struct{}, 2), make(chan struct{})
	s := Shared[int, []int]{Call: func(questions []int) []int {
		calls = append(calls, questions)
		begun <- struct{}{}
		<-gate
		return questions
	}}
	var wg sync.WaitGroup
	ask := func(n int) {
		wg.Go(func() {
			if answer := s.Ask(n); !slices.Contains(answer, n) {
				t.Errorf("%d got the answer to %v", n, answer)
			}
		})
	}
	ask(0)
	<-begun
	for n := range 9 {
		ask(n + 1)
	}
	for gathered := 0; gathered < 9; runtime.Gosched() {
		s.mu.Lock()
		if s.next != nil {
			gathered = len(s.next.questions)
		}
		s.mu.Unlock()
	}
	close(gate)
	if wg.Wait(); len(calls) != 2 {
		t.Errorf("the calls were %v, want the first and then all the others", calls)
	}
}
