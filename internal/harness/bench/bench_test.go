//go:build linux

package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim"
)

func TestIDsAndRecipientsLeadBackToTheirMessage(t *testing.T) {
	for n := rig.MaxJobs - 1; n >= 0; n -= 997 {
		id, to := idOf(n), recipientOf(n)
		if len(id) != 32 || numberOfID(id) != n || numberOfRecipient(to) != n || sim.OutcomeOf(to) != sim.Deliver {
			t.Fatalf("message %d has the id %s of %d, and the recipient %s of %d", n, id, numberOfID(id), to, numberOfRecipient(to))
		}
	}
	for _, stranger := range []string{"", "7", strings.Repeat("0", 32), "77019990001", "77030000000"} {
		if id, to := numberOfID(stranger), numberOfRecipient(stranger); id != -1 || to != -1 {
			t.Errorf("%q is the id of %d and the recipient of %d, want neither", stranger, id, to)
		}
	}
}

func TestTallyNotesFaults(t *testing.T) {
	submit := func(t *tally) { t.accept(sim.Accepted{To: recipientOf(0)[1:], Text: t.text(0)}) }
	deliver := func(t *tally) { t.end(idOf(0), true) }
	stray := func(t *tally) { t.end(idOf(1), false) }
	excuse := func(t *tally) { t.unwell = true }
	for _, c := range []struct {
		steps []func(*tally)
		want  string
	}{
		{[]func(*tally){submit, deliver}, "<nil>"},
		{[]func(*tally){submit, deliver, submit}, "twice"},
		{[]func(*tally){submit, deliver, deliver}, "two final statuses"},
		{[]func(*tally){deliver}, "has not seen it"},
		{[]func(*tally){stray}, "not to be sent"},
		{[]func(*tally){excuse, stray}, "<nil>"},
	} {
		tally := newTally(1)
		for _, step := range c.steps {
			step(tally)
		}
		if got := fmt.Sprint(tally.err); !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestTheLongestTrimIsItsBucketsBound(t *testing.T) {
	const page = `smsq_trim_duration_seconds_bucket{le="0.1"} %d
smsq_trim_duration_seconds_bucket{le="1"} %d
smsq_trim_duration_seconds_bucket{le="+Inf"} %d
smsq_trim_duration_seconds_sum 1.5
`
	for buckets, longest := range map[[3]int]float64{{0, 0, 0}: 0, {2, 2, 2}: 0.1, {2, 3, 3}: 1, {2, 2, 3}: math.Inf(1)} {
		got, err := parseTrims(fmt.Sprintf(page, buckets[0], buckets[1], buckets[2]))
		if want := (trims{buckets[2], longest, 1.5}); got != want || err != nil {
			t.Errorf("%v: got %v and %v, want %v", buckets, got, err, want)
		}
	}
	if _, err := parseTrims(""); err == nil {
		t.Error("a page without the metric gave no error")
	}
}
