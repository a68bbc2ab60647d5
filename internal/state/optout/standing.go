package optout

import (
	"encoding/json"
	"maps"

	"github.com/smsq-io/smsq/internal/state/store"
)

// record is an entry as it is stored.
type record struct {
	Entry
	Arrival
	Heard heard `json:"heard,omitempty"`
}

func (r record) word() Word { return Word{At: r.At, Provider: r.Provider, Arrival: r.Arrival} }

// laterStop returns the STOP that a START must follow to follow both.
func laterStop(a, b record) record {
	if b.word().seemsAfter(a.word()) {
		a, b = b, a
	}
	if !a.word().sharesLink(b.word()) && !a.word().follows(b.word()) {
		a.Arrival = Arrival{Undated: a.Undated || b.Undated} // one link's order says nothing of the other STOP
	}
	return a
}

// note stays in the bucket in place of an entry. It has the latest START, if there was one,
// so that a STOP which that has overtaken changes nothing.
type note struct {
	Word
	Heard heard `json:"heard,omitempty"`
}

// standing is what the buckets say about one number.
type standing struct {
	// The last change in each, which is zero if there is none.
	first, overflow store.Change

	listed bool
	entry  record
	// start is the latest, or zero.
	start Word
	heard heard
}

func lists(c store.Change) bool { return c.Seq != 0 && !c.Removed }

func standingOf(number string, first, overflow store.Change) standing {
	s := standing{first: first, overflow: overflow, heard: heard{}}
	for _, c := range []store.Change{first, overflow} {
		if lists(c) {
			var r record
			_ = json.Unmarshal(c.Value, &r) // the key alone blocks the number
			r.Number = number
			maps.Copy(s.heard, r.Heard)
			switch { // Of two entries, that which is harder to undo counts.
			case !s.listed, s.entry.Stop && !r.Stop:
				s.listed, s.entry = true, r
			case s.entry.Stop:
				s.entry = laterStop(s.entry, r)
			}
			continue
		}
		var n note
		_ = json.Unmarshal(c.Value, &n)        // an operator's removal may have no value
		if !lists(first) && !lists(overflow) { // or else its START may be only half done
			maps.Copy(s.heard, n.Heard)
		}
		if n.At.After(c.At) {
			n.At = c.At // a date in the future would void the STOPs until then
		}
		if n.seemsAfter(s.start) {
			s.start = n.Word
		}
	}
	return s
}

// firm reports whether only an operator can take the number off the list.
func (s standing) firm() bool { return s.listed && !s.entry.Stop }

// with returns the standing after a request to list the number, and false if that is as before.
func (s standing) with(r record) (standing, bool) {
	switch old := s.entry; {
	case !s.listed:
		// Only one provider's dates are sure to compare, and in doubt the STOP holds.
		s.listed, s.entry = s.start.Provider != r.Provider || !s.start.follows(r.word()), r
		return s, s.listed
	case r.Provider == "": // an operator's wish outlasts a START, and the entry still tells of the STOP
		s.entry.Stop = false
		return s, old.Stop
	case old.Provider == "":
		s.entry, s.entry.Stop = r, false
		return s, true
	case old.Stop && r.Stop:
		s.entry = laterStop(old, r)
		return s, !s.entry.At.Equal(old.At) || s.entry.Arrival != old.Arrival
	}
	return s, false
}

// withStart returns the standing after a START, and false if that is as before.
func (s standing) withStart(start Word) (standing, bool) {
	if s.firm() || s.listed && !start.follows(s.entry.word()) || !s.listed && !start.seemsAfter(s.start) {
		return s, false
	}
	s.listed, s.start = false, start
	return s, true
}

// value returns what to store: an entry if the number is listed, and otherwise a note.
func (s standing) value() ([]byte, error) {
	if s.listed {
		s.entry.Heard = s.heard
		return json.Marshal(s.entry)
	}
	return json.Marshal(note{s.start, s.heard})
}
