package quota

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/smsq-io/smsq/internal/job"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// slots holds the last record of each slot, as the stream does.
type slots struct {
	records map[int]stored
	rev     uint64
}

type stored struct {
	rev  uint64
	data []byte
}

func (s *slots) size() (bytes int) {
	for _, r := range s.records {
		bytes += len(r.data)
	}
	return bytes
}

// read brings a tally up to date, or nearer to that by so many records.
func (s *slots) read(t *tally, most int) {
	if t.rev == s.rev {
		return
	}
	for _, r := range slices.SortedFunc(maps.Values(s.records), func(a, b stored) int { return cmp.Compare(a.rev, b.rev) }) {
		if r.rev > t.rev && most > 0 {
			record, err := decode(r.data)
			if err != nil {
				panic(err)
			}
			t.apply(r.rev, record)
			most--
		}
	}
}

// count has a tally decide claims, and returns the verdicts and how many counts it forgot.
func (s *slots) count(t *tally, share int64, now time.Time, claims ...Claim) (verdicts []Verdict, forgotten int) {
	s.read(t, maxSlots)
	for len(verdicts) < len(claims) {
		d := t.draft(claims[len(verdicts):], share, now)
		if s.records[d.slot].rev != t.revs[d.slot] {
			panic("a tally that is up to date has the wrong revision for its slot")
		}
		if s.rev++; s.records == nil {
			s.records = map[int]stored{}
		}
		s.records[d.slot] = stored{s.rev, d.encode()}
		t.apply(s.rev, &d.record)
		verdicts, forgotten = append(verdicts, d.verdicts...), forgotten+d.forgotten
	}
	return verdicts, forgotten
}

func claim(id any, charges ...Charge) Claim {
	return Claim{job.Key{ID: fmt.Sprint(id)}, job.Birth(fmt.Sprint("born ", id)), charges}
}

func perNumber(n int, most int64) Charge {
	return Charge{CounterOf("number", fmt.Sprint(n), true), 1, most, 10 * time.Minute}
}

// Replicas take turns, restart, fall behind by more than the ring, and have different
// shares. Each verdict is held against a list of all that was ever counted.
func TestVerdictsFollowFromAllThatWasCounted(t *testing.T) {
	type taken struct {
		at time.Time
		Charge
	}
	rapid.Check(t, func(t *rapid.T) {
		var ring slots
		var replicas [3]tally
		var all []taken
		now, ids := epoch, 0
		held := func(c Charge, in time.Duration) (sum int64) {
			for _, e := range all {
				if e.Counter == c.Counter && now.Sub(e.at) <= in {
					sum += e.Amount
				}
			}
			return sum
		}
		for range rapid.IntRange(1, 80).Draw(t, "steps") {
			now = now.Add(rapid.SampledFrom([]time.Duration{0, time.Second, 7 * time.Second, 3 * time.Minute}).Draw(t, "pause"))
			replica, share := &replicas[rapid.IntRange(0, 2).Draw(t, "replica")], int64(slotSize)<<rapid.IntRange(0, 3).Draw(t, "share")
			switch rapid.IntRange(0, 9).Draw(t, "step") {
			case 0:
				*replica = tally{}
				continue
			case 1:
				ring.read(replica, 1)
				continue
			case 2: // its write never arrives
				ring.read(replica, maxSlots)
				replica.draft([]Claim{claim("lost", perNumber(0, 3))}, share, now)
				continue
			}
			claims := make([]Claim, rapid.IntRange(1, 4).Draw(t, "jobs"))
			for i := range claims {
				ids++
				parts := Charge{CounterOf("app", "shop", false), rapid.Int64Range(1, 3).Draw(t, "parts"), 40, 5 * time.Minute}
				claims[i] = claim(ids, perNumber(rapid.IntRange(0, 11).Draw(t, "number"), 3), parts)
			}
			verdicts, _ := ring.count(replica, share, now, claims...)
			for i, v := range verdicts {
				if v.Outcome != Counted {
					if c := claims[i].Charges[v.Charge]; v.Outcome != Refused || held(c, c.In+c.In/steps)+c.Amount <= c.Max {
						t.Fatalf("got %+v with room for %+v", v, c)
					}
					continue
				}
				for _, c := range claims[i].Charges {
					if all = append(all, taken{now, c}); held(c, c.In) > c.Max {
						t.Fatalf("%+v is overshot", c)
					}
				}
			}
		}
	})
}

func TestAJobIsCountedOnce(t *testing.T) {
	var ring slots
	first, second := claim(1, perNumber(0, 2)), claim(2, perNumber(0, 2))
	rival := Claim{first.Key, "born later", []Charge{perNumber(1, 1)}}
	ofApp := Claim{job.Key{App: "shop", ID: "1"}, "born to an app", []Charge{perNumber(2, 1)}}
	for _, step := range []struct {
		what   string
		after  time.Duration
		claims []Claim
		want   []Verdict
	}{
		{"twice in a batch", 0, []Claim{first, first, rival, ofApp}, []Verdict{{Outcome: Counted}, {Outcome: Counted}, {}, {Outcome: Counted}}},
		{"after a crash", 10 * time.Second, []Claim{first, rival}, []Verdict{{Outcome: Counted}, {}}},
		{"after a long stop", 5 * time.Minute, []Claim{second, first, claim(3, perNumber(0, 2))}, []Verdict{{Outcome: Counted}, {Outcome: Counted}, {Outcome: Refused}}},
		{"an id that is free again", 5 * time.Minute, []Claim{rival, claim(4, perNumber(1, 1))}, []Verdict{{Outcome: Counted}, {Outcome: Refused}}},
	} {
		if got, _ := ring.count(new(tally), slotSize, epoch.Add(step.after), step.claims...); !slices.Equal(got, step.want) {
			t.Errorf("%s: got %v, want %v", step.what, got, step.want)
		}
	}
}

func TestAFullRingForgetsOnlyTheOldestNumbers(t *testing.T) {
	const share, numbers = 4 * slotSize, 12000
	var ring slots
	var replica tally
	total := Charge{CounterOf("all", "", false), 1, numbers, time.Hour}
	claims := make([]Claim, numbers)
	for n := range claims {
		claims[n] = claim(n, perNumber(n, 1), total)
	}
	verdicts, forgotten := ring.count(&replica, share, epoch, claims...)
	if slices.ContainsFunc(verdicts, func(v Verdict) bool { return v.Outcome != Counted }) {
		t.Error("a new number was refused")
	}
	if ring.size() > share-4*framing || forgotten < numbers/3 || forgotten > numbers*2/3 {
		t.Errorf("the ring takes %d of %d bytes, and has forgotten %d", ring.size(), share, forgotten)
	}
	got, _ := ring.count(new(tally), share, epoch, claim("old", perNumber(0, 1)), claim("new", perNumber(numbers-4000, 1)), claim("more", total))
	if want := []Verdict{{Outcome: Counted}, {Outcome: Refused}, {Outcome: Refused}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}

	for n := range 4 {
		ring.count(&replica, share/4, epoch, claim(n))
	}
	if ring.size() > share/4 {
		t.Errorf("the ring takes %d bytes after its share was lowered to %d", ring.size(), share/4)
	}
}

func FuzzDecode(f *testing.F) {
	var ring slots
	ring.count(new(tally), slotSize, epoch, claim(1, perNumber(1, 5)))
	ring.count(new(tally), slotSize, epoch, claim(2, perNumber(2, 5)))
	f.Add(ring.records[0].data)
	f.Add([]byte(`{"parts": []}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := decode(data)
		if err != nil {
			return
		}
		if again, err := decode(r.encode()); err != nil || !reflect.DeepEqual(again, r) {
			t.Fatalf("%+v came back as %+v, %v", r, again, err)
		}
		var replica tally
		replica.apply(1, r)
		replica.draft([]Claim{claim(1, perNumber(1, 5))}, slotSize, epoch)
	})
}

// BenchmarkDifferentNumbers shows what the counts take in a store of the default size.
func BenchmarkDifferentNumbers(b *testing.B) {
	const share, batch = 32 << 20, 250
	for _, numbers := range []int{1_000_000, 3_000_000} {
		b.Run(fmt.Sprint(numbers), func(b *testing.B) {
			for b.Loop() {
				var ring slots
				var replica tally
				forgotten, claims := 0, make([]Claim, batch)
				for n := 0; n < numbers; n += batch {
					for i := range claims {
						claims[i] = claim(n+i, perNumber(n+i, 5))
					}
					_, more := ring.count(&replica, share, epoch, claims...)
					forgotten += more
				}
				b.ReportMetric(float64(ring.size())/(1<<20), "MiB-stored")
				b.ReportMetric(float64(forgotten), "forgotten")
				ring.records = nil
				var memory runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.HeapAlloc)/(1<<20), "MiB-heap")
				runtime.KeepAlive(&replica)
			}
		})
	}
}
