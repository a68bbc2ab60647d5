// Package optout keeps the numbers that want no more messages. The list is a
// bucket that all replicas share, with a second for what overflows it, and each
// replica has a copy in memory. It sends nothing unless that is current.
package optout

import (
	"strconv"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/bus"
	"github.com/smsq-io/smsq/internal/state/mirror"
	"github.com/smsq-io/smsq/internal/state/store"
)

// Entry is one number on the list.
type Entry struct {
	// Number is in E.164 form.
	Number string    `json:"number"`
	At     time.Time `json:"at"`
	// Provider brought the subscriber's request. It is empty if an operator added the number.
	Provider string `json:"provider,omitempty"`
	// Stop says that the number is listed for nothing but its own STOP, which a START undoes.
	// An entry from before this field may have replaced an operator's, so it rightly lacks it.
	Stop bool `json:"stop,omitempty"`
}

// numbers is a set of numbers, each as its digits.
type numbers map[uint64]struct{}

func (s numbers) has(n uint64) bool {
	_, ok := s[n]
	return ok
}

// List is the opt-out list.
type List struct {
	*mirror.Mirror
	store *store.Store
	news  bus.Topic
	log   *zap.Logger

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
		store: s, news: news, log: log, held: map[uint64]time.Time{}, lost: numbers{},
		first: bucket{Journal: s.OptOuts(), numbers: numbers{}}, overflow: bucket{Journal: s.Overflow(), numbers: numbers{}},
	}
	l.Mirror = mirror.New(mirror.Options{Name: "the opt-out list", HeldUp: "nothing is sent", CatchUp: l.catchUp, Store: s, News: news, Log: log})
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
func (l *List) Rejects(number string) bool {
	return l.Has(number) && l.Confirm() == nil && l.Has(number)
}
