package quota

import (
	"math/bits"
	"slices"
	"time"
)

const (
	// steps is how many parts a limit's time has. What is counted in one of them lapses
	// together, up to one part late and never early.
	steps = 100

	// slotSize is a slot's part of the ring's share. A record leaves framing of that for its
	// subject and headers, and so fits the least max_payload that smsq accepts.
	slotSize, framing = 32 << 10, 1 << 10
	// leastRoom is what a record may take however far nats.max_bytes has been lowered.
	leastRoom = 2 << 10
	// maxSlots bounds a replica's memory, however large the store is.
	maxSlots = 8192

	// A shard keeps the marks that are younger than markLife, which outlasts several
	// deliveries. It keeps its latest fewMarks at any age, for when smsq was down.
	markLife = time.Minute
	fewMarks = 32
	// rivalWait is how long a job waits for the event of another with its id.
	rivalWait = 20 * time.Second
)

// draft is the next record, and the verdicts that hold once it is stored.
type draft struct {
	record
	verdicts  []Verdict
	addedSize int // about
	// forgotten is how many counts had to leave the shard before their time.
	forgotten int
}

// draft decides the first of some claims, and as many more as fit a record of a ring
// that may take share bytes.
func (t *tally) draft(claims []Claim, share int64, now time.Time) *draft {
	wanted := 1 << (bits.Len64(uint64(min(max(share/slotSize, 1), maxSlots))) - 1)
	switch {
	case t.shards == nil:
		t.grow(wanted)
	case t.next == len(t.shards):
		t.grow(2 * t.next)
	}
	d := &draft{record: record{slot: t.next, slots: len(t.shards), next: t.next + 1, at: now.UnixMilli()}}
	// After its last slot, a ring that may be larger goes on into as many new ones.
	if d.next == d.slots && d.slots >= wanted {
		d.next = 0
	}
	room := max(int(min(share/int64(d.slots), slotSize))-framing, leastRoom)
	forAdded, forMarks := room/4, room/5
	d.restate(t.shards[d.slot], room-forAdded-forMarks, forMarks)
	for _, c := range claims {
		if len(d.verdicts) > 0 && d.addedSize+markSize+len(c.Charges)*maxCountSize > forAdded {
			break
		}
		d.verdicts = append(d.verdicts, d.decide(t, c))
	}
	return d
}

// restate keeps what is still needed of a shard, as far as it fits so many bytes.
func (d *draft) restate(shard entries, forCounts, forMarks int) {
	counts := slices.DeleteFunc(slices.Clone(shard.counts), func(c count) bool { return c.until <= d.at })
	excess := -forCounts
	for _, c := range counts {
		excess += c.size(d.at)
	}
	d.shard.counts = counts[:0]
	for _, c := range counts {
		if excess > 0 && c.counter&expendable != 0 {
			excess -= c.size(d.at)
			d.forgotten++
		} else {
			d.shard.counts = append(d.shard.counts, c)
		}
	}

	marks := shard.marks[max(len(shard.marks)-forMarks/markSize, 0):]
	for len(marks) > fewMarks && d.age(marks[0]) > markLife {
		marks = marks[1:]
	}
	d.shard.marks = slices.Clone(marks)
}

func (d *draft) age(m mark) time.Duration {
	return time.UnixMilli(d.at).Sub(time.Unix(int64(m.at), 0))
}

// decide judges a claim by the tally and the claims before it, and adds it if it may go.
func (d *draft) decide(t *tally, c Claim) Verdict {
	own := mark{key: hash(c.Key.App, c.Key.ID), birth: uint32(hash(string(c.Birth), "")), at: uint32(d.at / 1000)}
	other, marked := d.added.markOf(own.key)
	if !marked {
		other, marked = t.shard(own.key).markOf(own.key)
	}
	switch {
	case marked && other.birth == own.birth:
		return Verdict{Outcome: Counted}
	case marked && d.age(other) < rivalWait:
		return Verdict{Outcome: Undecided}
	}
	for i, charge := range c.Charges {
		held := t.shard(uint64(charge.Counter)).sum(charge.Counter, d.at) + d.added.sum(charge.Counter, d.at)
		if held+charge.Amount > charge.Max {
			return Verdict{Refused, i}
		}
	}
	for _, charge := range c.Charges {
		step := max(charge.In.Milliseconds()/steps, 1)
		if c := (count{charge.Counter, (d.at/step+1)*step + charge.In.Milliseconds(), charge.Amount}); d.added.add(c) {
			d.addedSize += c.size(d.at)
		}
	}
	d.added.marks, d.addedSize = append(d.added.marks, own), d.addedSize+markSize
	return Verdict{Outcome: Counted}
}
