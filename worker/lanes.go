package worker

import (
	"slices"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// patience is how often a waiting lane is passed over before it gets a turn.
const patience = 15

// item is a ticket in this replica's hands.
type item struct {
	msg    *store.Delivery
	ticket *job.Ticket
	// shape is how the job travels, unless unfit says why this provider cannot carry it.
	shape providers.Shape
	unfit *message.Error
	// perSubmit says that the provider's rate counts submits, not parts.
	perSubmit bool

	claim   string
	results []*providers.Result
}

// cost is the number of tokens that the item's attempt takes.
func (it *item) cost() int {
	if it.perSubmit {
		return max(it.shape.Submits, 1)
	}
	return max(it.shape.Parts, 1)
}

// cost is the number of tokens that a batch takes.
func cost(batch []*item) (tokens int) {
	for _, it := range batch {
		tokens += it.cost()
	}
	return tokens
}

// partBytes estimates what the item's parts will take.
func (it *item) partBytes() int64 {
	j := &it.ticket.Job
	return store.RecordSize(len(j.Text)+j.TLVs.Size()+len(j.Tag)+len(j.Metadata)) + int64(max(it.shape.Submits-1, 0))*store.RecordSize(0)
}

// lanes holds the few tickets of each priority that are next in line.
type lanes struct {
	mu      sync.Mutex
	waiting [store.Levels][]*item
	passed  [store.Levels]int
	// held has the waiting items and those under way.
	held map[*item]struct{}
	// drained rings when a lane has become shorter.
	drained [store.Levels]wait.Bell
}

func newLanes() *lanes {
	l := &lanes{held: map[*item]struct{}{}}
	for level := range l.drained {
		l.drained[level] = wait.NewBell()
	}
	return l
}

func (l *lanes) push(level int, it *item) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting[level] = append(l.waiting[level], it)
	l.held[it] = struct{}{}
}

func (l *lanes) length(level int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.waiting[level])
}

// next returns the lane whose turn it is among those from lowest up, or -1. The caller
// holds l.mu.
func (l *lanes) next(lowest int) int {
	turn := -1
	for level := store.Levels - 1; level >= lowest; level-- {
		if len(l.waiting[level]) > 0 && (turn < 0 || l.passed[level] >= patience) {
			turn = level
		}
	}
	return turn
}

// ready returns how many items wait in the lane whose turn it is.
func (l *lanes) ready(lowest int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if turn := l.next(lowest); turn >= 0 {
		return len(l.waiting[turn])
	}
	return 0
}

// take removes the next item, with those in its lane that can share its request,
// up to size items and budget tokens.
func (l *lanes) take(lowest, size, budget int) []*item {
	l.mu.Lock()
	defer l.mu.Unlock()
	turn := l.next(lowest)
	if turn < 0 {
		return nil
	}
	for level := range turn {
		if len(l.waiting[level]) > 0 {
			l.passed[level]++
		}
	}
	l.passed[turn] = 0

	lane := l.waiting[turn]
	batch := []*item{lane[0]}
	budget -= lane[0].cost()
	lane[0], lane = nil, lane[1:]
	if size > 1 {
		lane = slices.DeleteFunc(lane, func(it *item) bool {
			if len(batch) == size || it.cost() > budget || it.shape.Group != batch[0].shape.Group {
				return false
			}
			batch, budget = append(batch, it), budget-it.cost()
			return true
		})
	}
	l.waiting[turn] = lane
	l.drained[turn].Ring()
	return batch
}

// forget notes that an item has been acknowledged or given back.
func (l *lanes) forget(it *item) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.held, it)
}

// giveBack returns the waiting tickets to their queues, for other replicas.
func (l *lanes) giveBack() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for level, lane := range l.waiting {
		for _, it := range lane {
			it.msg.Again(0)
			delete(l.held, it)
		}
		l.waiting[level] = nil
	}
}

// keepAlive tells the server that the tickets held for longer than age are not lost.
func (l *lanes) keepAlive(age time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for it := range l.held {
		if time.Since(it.msg.Pulled) > age {
			it.msg.Keep()
		}
	}
}
