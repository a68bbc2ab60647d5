package keeper

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
)

func event(seq uint64, id, status string, at time.Time) []store.Stored {
	data := fmt.Appendf(nil, `{"id":%q,"status":%q,"final":%v,"at":"2026-12-20T12:00:00Z","provider":"acme","provider_ids":["1","2"]}`, id, status, status == "delivered")
	return []store.Stored{{Seq: seq, Time: at, Data: data, Size: 100}}
}

func TestLedgerAgreesWithTheStream(t *testing.T) {
	lots := rand.New(rand.NewPCG(1, 2))
	l := newLedger(1000, time.Minute, 0, time.Minute)
	type latest struct {
		seq    uint64
		status string
	}
	open := map[string]latest{}
	for seq := uint64(1); seq <= 3000; seq++ {
		id, status := strconv.Itoa(lots.IntN(60)), []string{"queued", "sending", "submitted", "delivered"}[lots.IntN(4)]
		l.add(event(seq, id, status, noon.Add(time.Duration(seq)*time.Second)))
		if open[id] = (latest{seq, status}); status == "delivered" {
			delete(open, id)
		}
		if lots.IntN(100) == 0 { // somebody else purges the stream, open jobs and all
			last := l.spans[lots.IntN(len(l.spans))].last
			l.dropThrough(last)
			maps.DeleteFunc(open, func(_ string, e latest) bool { return e.seq <= last })
		}

		var seqs []uint64
		awaiting, inSpans := 0, 0
		for _, e := range open {
			if seqs = append(seqs, e.seq); e.status == "submitted" {
				awaiting += 2
			}
		}
		slices.Sort(seqs)
		for _, s := range l.spans {
			inSpans += s.open
		}
		_, isOpen := open[id]
		if got := l.openThrough(seq); !slices.Equal(got, seqs) || inSpans != len(open) || l.openBytes != int64(100*len(open)) ||
			l.Open(job.Key{ID: id}) != isOpen || l.tally([]byte("acme")).awaiting != awaiting {
			t.Fatalf("after event %d the ledger has %v open, want %v; its spans count %d", seq, got, seqs, inSpans)
		}
	}
}

func TestRetriesComeBackInTime(t *testing.T) {
	l := newLedger(1000, time.Minute, 0.5, time.Minute)
	for seq := range uint64(100) {
		l.add(event(seq+1, "job", "retrying", noon))
	}
	for after, want := range map[time.Duration]float64{0: 100, time.Minute: 70, time.Hour: 0} {
		if got := l.tally([]byte("acme")).used(l.retryRate, noon.Add(after)); got != want {
			t.Errorf("after %v, %v are used up, want %v", after, got, want)
		}
	}
}
