package webhook

import (
	"cmp"
	"slices"
)

// mostSpans keeps a stored debt below 20 KiB.
const mostSpans = 500

// span is the sequences From up to and including To.
type span struct {
	From uint64 `json:"f"`
	To   uint64 `json:"t"`
}

// spans is a set of sequences. Its spans are in order, and do not touch.
type spans []span

func (s spans) has(seq uint64) bool {
	i, _ := slices.BinarySearchFunc(s, seq, func(sp span, seq uint64) int { return cmp.Compare(sp.To, seq) })
	return i < len(s) && s[i].From <= seq
}

// after returns the sequences above seq.
func (s spans) after(seq uint64) (rest spans) {
	for _, sp := range s {
		if sp.To > seq {
			rest = append(rest, span{max(sp.From, seq+1), sp.To})
		}
	}
	return rest
}

// with returns a set that has the sequences of more too. To stay within mostSpans it
// fills the narrowest gaps, which can only cause repeats.
func (s spans) with(more ...span) spans {
	all := slices.Concat(s, more)
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.From, b.From) })
	all = all.joined(func(uint64) bool { return false })
	excess := len(all) - mostSpans
	if excess <= 0 {
		return all
	}
	gaps := make([]uint64, len(all)-1)
	for i := range gaps {
		gaps[i] = all[i+1].From - all[i].To
	}
	slices.Sort(gaps)
	widest := gaps[excess-1]
	narrower, _ := slices.BinarySearch(gaps, widest)
	ties := excess - narrower
	return all.joined(func(gap uint64) bool {
		if gap == widest {
			ties--
			return ties >= 0
		}
		return gap < widest
	})
}

// joined joins the spans that touch, and those whose gap is to be filled.
func (s spans) joined(fill func(gap uint64) bool) (joined spans) {
	for _, sp := range s {
		if i := len(joined) - 1; i >= 0 && (sp.From <= joined[i].To+1 || fill(sp.From-joined[i].To)) {
			joined[i].To = max(joined[i].To, sp.To)
		} else {
			joined = append(joined, sp)
		}
	}
	return joined
}
