package store

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The streams' 64ths of nats.max_bytes in format 1, of which the log and the express
// stream have none.
var formerShares = map[string]int64{
	"SMS_JOBS": 4, "SMS_QUEUE": 8, "SMS_PARTS": 8, "SMS_RECEIPTS": 2, "SMS_STATUS": 29,
	"SMS_DEAD": 7, "SMS_INBOUND": 2, "SMS_FRAGMENTS": 1, "SMS_POOL": 1,
}

// someSizes returns the streams of either format, anything from empty to full. Their
// limits are from when a 64th of the budget was before, and their shares from unit.
func someSizes(random *rand.Rand, before, unit int64) (sizes []size) {
	s := &Store{opts: Options{Prefix: "sms", MaxBytes: 64}}
	s.defineStreams()
	former := random.IntN(2) == 0
	for _, st := range s.definedStreams() {
		if st == s.timers {
			continue
		}
		z := size{limit: st.MaxBytes * before, share: st.MaxBytes * unit, disposable: st == s.dead}
		if former {
			z.limit = formerShares[st.Name] * before
		}
		z.used = []int64{0, z.limit, random.Int64N(z.limit + 1)}[random.IntN(3)]
		sizes = append(sizes, z)
	}
	return sizes
}

func total(sizes []size) (limits, shares int64) {
	for _, z := range sizes {
		limits, shares = limits+z.limit, shares+z.share
	}
	return limits, shares
}

// resizeOnce returns the sizes after one step, which it holds to what every step must keep.
func resizeOnce(t *testing.T, sizes []size, unit int64) []size {
	t.Helper()
	next := slices.Clone(sizes)
	for i, limit := range resized(sizes, unit) {
		switch z := sizes[i]; {
		case limit < z.used && !z.disposable:
			t.Fatalf("stream %d gets the limit %d, which would drop messages: %+v", i, limit, sizes)
		case limit < min(z.limit, z.share) || limit > max(z.limit, z.share):
			t.Fatalf("stream %d gets the limit %d, which is not on its way: %+v", i, limit, sizes)
		case limit <= z.limit && z.limit == 0:
			t.Fatalf("stream %d gets no room to be created in: %+v", i, sizes)
		}
		next[i].limit, next[i].used = limit, min(sizes[i].used, limit)
	}
	before, budget := total(sizes)
	if after, _ := total(next); before <= budget && after > budget {
		t.Fatalf("the limits add up to %d, over the budget of %d: %+v", after, budget, sizes)
	}
	return next
}

func TestResizedKeepsTheBudgetAndConverges(t *testing.T) {
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		unit := int64(1) << (14 + random.IntN(23)) // of 1 MiB to 4 TiB
		unit += random.Int64N(unit)
		before := []int64{unit, unit, unit / 4, unit * 4, unit + unit/10}[random.IntN(5)]
		sizes := someSizes(random, before, unit)

		// At first the streams fill and drain as they like.
		for range 10 {
			sizes = resizeOnce(t, sizes, unit)
			for i, z := range sizes {
				sizes[i].used = []int64{z.used, z.limit, random.Int64N(z.limit + 1)}[random.IntN(3)]
			}
		}
		// Once each holds no more than 60% of its share, one step is enough.
		for i, z := range sizes {
			sizes[i].used = min(z.used, z.share/5*3)
		}
		if sizes = resizeOnce(t, sizes, unit); slices.ContainsFunc(sizes, func(z size) bool { return z.limit != z.share }) {
			t.Fatalf("seed %d ends in %+v", seed, sizes)
		}
	}
}

func TestResizedComesToRestWhileTheStreamsStayFull(t *testing.T) {
	const unit = 1 << 27
	for seed := range uint64(1000) {
		sizes := someSizes(rand.New(rand.NewPCG(seed, 0)), unit<<(seed%3), unit)
		for steps := 0; ; steps++ {
			next := resizeOnce(t, sizes, unit)
			if slices.Equal(next, sizes) {
				break
			}
			if sizes = next; steps == 64 {
				t.Fatalf("seed %d is still moving: %+v", seed, sizes)
			}
		}
	}
}

func TestFullLogBorrowsWhatOthersDoNotUse(t *testing.T) {
	const unit = 1 << 20
	sizes := []size{{share: 20 * unit}, {share: 8 * unit, used: 2 * unit, lends: true}, {share: 4 * unit, lends: true}, {share: 14 * unit}}
	step := func() {
		shares := slices.Clone(sizes)
		lend(shares, 0, unit)
		for i, z := range resizeOnce(t, shares, unit) {
			sizes[i].limit = z.limit
		}
	}
	for i := range sizes {
		sizes[i].limit = sizes[i].share
	}
	for range 20 {
		sizes[0].used = sizes[0].limit
		step()
	}
	for i, want := range []int64{27, 4, 1, 14} {
		if got := (sizes[i].limit + unit/2) / unit; got != want {
			t.Errorf("stream %d has %d units, want %d", i, got, want)
		}
	}
	sizes[0].used = 10 * unit
	if step(); slices.ContainsFunc(sizes, func(z size) bool { return z.limit != z.share }) {
		t.Errorf("the loan is not paid back: %+v", sizes)
	}
}
