package optout

import (
	"encoding/json"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

// Start is a subscriber's request to get messages again. It stays in the bucket in place of
// the entry, so that a STOP which it has overtaken changes nothing.
type Start struct {
	At       time.Time `json:"at"`
	Provider string    `json:"provider"`
}

// overtakes reports whether a STOP is sure to have been sent before the START. Only one
// provider's dates are sure to compare, and in doubt the STOP holds.
func (s Start) overtakes(e Entry) bool { return s.Provider == e.Provider && s.At.After(e.At) }

// standing is what the buckets say about one number.
type standing struct {
	// The last change in each, which is zero if there is none.
	first, overflow store.Change

	listed bool
	entry  Entry
	// start is the latest, or zero.
	start Start
}

func lists(c store.Change) bool { return c.Seq != 0 && !c.Removed }

func standingOf(number string, first, overflow store.Change) standing {
	s := standing{first: first, overflow: overflow}
	for _, c := range []store.Change{first, overflow} {
		if lists(c) {
			var e Entry
			_ = json.Unmarshal(c.Value, &e) // the key alone blocks the number
			// Of two entries, that which is harder to undo counts.
			if e.Number = number; !s.listed || s.entry.Stop && (!e.Stop || e.At.After(s.entry.At)) {
				s.listed, s.entry = true, e
			}
			continue
		}
		var start Start
		_ = json.Unmarshal(c.Value, &start) // an operator's removal has no value
		if start.At.After(c.At) {
			start.At = c.At // a date in the future would void the STOPs until then
		}
		if start.At.After(s.start.At) {
			s.start = start
		}
	}
	return s
}

// with returns the entry that a request to list the number leaves, and false if it changes nothing.
func (s standing) with(e Entry) (Entry, bool) {
	switch old := s.entry; {
	case !s.listed:
		return e, !s.start.overtakes(e)
	case e.Provider == "": // an operator's wish outlasts a START, and the entry still tells of the STOP
		old.Stop = false
		return old, s.entry.Stop
	case old.Provider == "":
		e.Stop = false
		return e, true
	default:
		return e, old.Stop && e.Stop && e.At.After(old.At)
	}
}

// yields reports whether a START is to be stored.
func (s standing) yields(start Start) bool {
	if s.listed {
		return s.entry.Stop && start.At.After(s.entry.At)
	}
	return start.At.After(s.start.At)
}
