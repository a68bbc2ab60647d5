package wait

import "sync"

// Shared makes one call for all who ask while the call before is under way. Under
// load that spreads a request's cost, and alone it adds no wait.
type Shared[Question, Answer any] struct {
	// Call answers the questions together. Its calls do not overlap.
	Call func([]Question) Answer

	turn sync.Mutex // held for a call
	mu   sync.Mutex
	next *sharedCall[Question, Answer]
}

type sharedCall[Question, Answer any] struct {
	questions []Question
	answer    Answer
	done      chan struct{}
}

// Ask returns the answer of a call that began after Ask did, and had the question.
func (s *Shared[Question, Answer]) Ask(q Question) Answer {
	s.mu.Lock()
	c, first := s.next, s.next == nil
	if first {
		c = &sharedCall[Question, Answer]{done: make(chan struct{})}
		s.next = c
	}
	c.questions = append(c.questions, q)
	s.mu.Unlock()
	if first {
		s.turn.Lock()
		defer s.turn.Unlock()
		s.mu.Lock()
		s.next = nil
		s.mu.Unlock()
		c.answer = s.Call(c.questions)
		close(c.done)
	}
	<-c.done
	return c.answer
}
