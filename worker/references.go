package worker

import (
	"hash/maphash"
	"math/rand/v2"
)

// references numbers the long texts of each handset, which joins the parts that have
// one reference. A header has only 256 of those, so random ones would soon meet.
//
// Replicas need no word about it: each uses the references that stand for its slots.
type references struct {
	seed maphash.Seed
	// last is by a hash of the number. Handsets that share an entry skip some references.
	last []uint16
}

// next returns a number's next reference whose low octet is among the usable ones. It
// is never 0.
func (r *references) next(number string, usable func(low uint8) bool) uint16 {
	if r.last == nil {
		r.seed, r.last = maphash.MakeSeed(), make([]uint16, 1<<16)
	}
	last := &r.last[uint16(maphash.String(r.seed, number))]
	if *last == 0 {
		*last = uint16(rand.Uint32()) // a fixed start would meet that of the last run
	}
	for range 2 * 256 {
		if *last++; *last != 0 && usable(uint8(*last)) {
			break
		}
	}
	return max(*last, 1)
}

// reference returns the concatenation reference for a long text that goes through lk.
func (l *line) reference(lk *link, number string) uint16 {
	l.mu.Lock()
	defer l.mu.Unlock()
	held := uint64(1) << lk.lease.Slot // there are 64 slots at most
	for _, other := range l.links {
		held |= 1 << other.lease.Slot
	}
	slots := l.limits.Load().Slots
	return l.references.next(number, func(low uint8) bool { return held&(1<<(int(low)%slots)) != 0 })
}
