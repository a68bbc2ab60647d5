package quota

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

// Counter is the hash under which something is counted. Its low bits pick its shard.
type Counter uint64

// expendable marks a counter that a full shard may forget.
const expendable Counter = 1 << 63

// CounterOf returns the counter of one thing, such as a country, within a limit's scope.
// Where there can be any number of such things, many says that the oldest counts may make
// room for new ones.
func CounterOf(scope, thing string, many bool) Counter {
	c := Counter(hash(scope, thing)) &^ expendable
	if many {
		c |= expendable
	}
	return c
}

// hash is one for which nobody can choose a text that passes for another's.
func hash(a, b string) uint64 {
	text := binary.AppendUvarint(make([]byte, 0, 256), uint64(len(a)))
	sum := sha256.Sum256(append(append(text, a...), b...))
	return binary.LittleEndian.Uint64(sum[:])
}

// count is an amount that a counter holds until a time, in Unix milliseconds.
type count struct {
	counter       Counter
	until, amount int64
}

// mark says that a job has been counted. It covers the time until the job's first event
// can be read, which after a crash is when the job is delivered again.
type mark struct {
	key   uint64 // hashes
	birth uint32
	at    uint32 // in Unix seconds
}

// entries are counts and marks, each oldest first.
type entries struct {
	counts []count
	marks  []mark
}

// add enters a count, as a part of an earlier one that lapses with it if there is one.
// It reports whether it needed an entry of its own.
func (e *entries) add(c count) bool {
	for i := range e.counts {
		if old := &e.counts[i]; old.counter == c.counter && old.until == c.until {
			old.amount += c.amount
			return false
		}
	}
	e.counts = append(e.counts, c)
	return true
}

// sum returns what a counter holds at a time.
func (e *entries) sum(counter Counter, now int64) (sum int64) {
	for i := range e.counts {
		if c := &e.counts[i]; c.counter == counter && c.until > now {
			sum += c.amount
		}
	}
	return sum
}

// markOf returns the latest mark of a key.
func (e *entries) markOf(key uint64) (mark, bool) {
	for _, m := range slices.Backward(e.marks) {
		if m.key == key {
			return m, true
		}
	}
	return mark{}, false
}

// tally is what the ring's records add up to. Its zero value is that of an empty ring.
type tally struct {
	// shards and revs have one element for each slot, of which there are a power of two.
	shards []entries
	revs   []uint64
	// rev is that of the last record, and next is the slot that it names for the one after.
	rev  uint64
	next int
}

func (t *tally) shard(hash uint64) *entries { return &t.shards[hash&uint64(len(t.shards)-1)] }

// apply takes in the next record that the ring has. Any that were overwritten unread are
// made up for by those that follow.
func (t *tally) apply(rev uint64, r *record) {
	if r.slots < len(t.shards) { // a ring never shrinks, so another replica has begun this one
		*t = tally{}
	}
	t.grow(r.slots)
	t.shards[r.slot], t.revs[r.slot] = r.shard, rev
	t.rev, t.next = rev, r.next
	for _, c := range r.added.counts {
		t.shard(uint64(c.counter)).add(c)
	}
	for _, m := range r.added.marks {
		shard := t.shard(m.key)
		shard.marks = append(shard.marks, m)
	}
}

// grow splits the shards until there are so many.
func (t *tally) grow(slots int) {
	old := t.shards
	if slots <= len(old) {
		return
	}
	t.shards, t.revs = make([]entries, slots), append(t.revs, make([]uint64, slots-len(old))...)
	for _, e := range old {
		for _, c := range e.counts {
			shard := t.shard(uint64(c.counter))
			shard.counts = append(shard.counts, c)
		}
		for _, m := range e.marks {
			shard := t.shard(m.key)
			shard.marks = append(shard.marks, m)
		}
	}
}
