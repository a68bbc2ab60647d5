// Package optout keeps the numbers that want no more messages. The list is a
// bucket that all replicas share, with a second for what overflows it, and each
// replica has a copy in memory.
//
// A copy is never taken on trust. It is current only for a moment after the bucket's
// leader has said where the list ends, so whatever keeps a replica from reading the
// list also keeps it from sending.
package optout

import (
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// Entry is one number on the list.
type Entry struct {
	// Number is in E.164 form.
	Number string    `json:"number"`
	At     time.Time `json:"at"`
	// Provider brought the subscriber's request. It is empty if an operator added the number.
	Provider string `json:"provider,omitempty"`
}

// numbers is a set of numbers, each as its digits.
type numbers map[uint64]struct{}

func (s numbers) has(n uint64) bool {
	_, ok := s[n]
	return ok
}

// List is the opt-out list.
type List struct {
	store *store.Store
	news  bus.Topic
	log   *zap.Logger

	last atomic.Pointer[reading]
	// doubts counts the times that the copy had to be read again.
	doubts atomic.Uint64
	// used says that Await was called since Run last looked.
	used   atomic.Bool
	wanted wait.Bell
	read   wait.Broadcast

	mu              sync.RWMutex
	first, overflow bucket
	// lost has the numbers that NATS had and no longer has.
	lost numbers
	// held has the STOPs that came to this replica and are not in the copy yet, each
	// with when it was stored, or the zero time.
	held map[uint64]time.Time
}

// New returns a list that is not current until Run has read it.
func New(s *store.Store, news bus.Topic, log *zap.Logger) *List {
	l := &List{
		store: s, news: news, log: log, wanted: wait.NewBell(), held: map[uint64]time.Time{}, lost: numbers{},
		first: bucket{Journal: s.OptOuts(), numbers: numbers{}}, overflow: bucket{Journal: s.Overflow(), numbers: numbers{}},
	}
	l.last.Store(&reading{err: errLoading})
	return l
}

func key(number string) string { return strings.TrimPrefix(number, "+") }

// digits returns 0, which is nobody's number, for what is none.
func digits(number string) uint64 {
	n, _ := strconv.ParseUint(key(number), 10, 64)
	return n
}

// Has reports whether the copy has a number in E.164 form. A no permits a message
// only right after Await.
func (l *List) Has(number string) bool {
	n := digits(number)
	l.mu.RLock()
	defer l.mu.RUnlock()
	_, held := l.held[n]
	return held || l.first.numbers.has(n) || l.overflow.numbers.has(n) || l.lost.has(n)
}

// Rejects reports whether a number is on the list for certain, so that its job may
// end. While that cannot be known the job waits, since nothing is sent either.
func (l *List) Rejects(number string) bool { return l.Has(number) && l.confirm() && l.Has(number) }
