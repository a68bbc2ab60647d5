package dlr

import (
	"testing"
	"time"
)

func TestPartsAreCarriedOnlyWhereThatPays(t *testing.T) {
	now := time.Now()
	// Of 100 parts of 10 B each, those at some sequences are needed.
	for name, c := range map[string]struct {
		needed  []uint64
		stored  time.Time
		through uint64
	}{
		"none needed":                   {nil, now, 100},
		"a straggler":                   {[]uint64{1}, now, 100},
		"those in flight stay":          {[]uint64{1, 98, 99, 100}, now, 97},
		"too many in front":             {[]uint64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}, now, 0},
		"too many, but they overstayed": {[]uint64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}, now.Add(-2 * longestStay), 100},
	} {
		r := review{scanned: 100, bytes: 1000}
		for _, seq := range c.needed {
			r.needed = append(r.needed, needed{seq: seq, stored: c.stored, size: 10, before: int64(seq-1) * 10})
		}
		if got := r.bestCut(8, now.Add(-longestStay)); got.through != c.through || got.bytes != int64(c.through)*10 {
			t.Errorf("%s: got %+v, want a cut through %d", name, got, c.through)
		}
	}
}
