package faults

import (
	"slices"
	"time"
)

// rates returns the most of the moments that any one second holds, wherever it
// starts, and their mean number a second. It needs at least two.
func rates(moments []time.Time) (peak int, mean float64) {
	moments = slices.SortedFunc(slices.Values(moments), time.Time.Compare)
	first := 0
	for last, at := range moments {
		for at.Sub(moments[first]) >= time.Second {
			first++
		}
		peak = max(peak, last-first+1)
	}
	return peak, float64(len(moments)-1) / moments[len(moments)-1].Sub(moments[0]).Seconds()
}
