package faults

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/message"
)

// story makes the trail of a job with the two parts a and b. A final event ends
// in a full stop, and one with possible_duplicate starts with a star. A part is
// delivered unless a sign follows it: - undelivered, ~ expired, ? never reported.
func story(events, parts string) trail {
	t := trail{job: message.Job{ID: "1", Text: "ab"}}
	for word := range strings.FieldsSeq(events) {
		t.events = append(t.events, message.Event{
			Status: message.Status(strings.Trim(word, "*.")), Final: strings.HasSuffix(word, "."), PossibleDuplicate: word[0] == '*',
		})
	}
	signs := map[rune]sim.Outcome{'-': sim.Undeliver, '~': sim.Expire, '?': sim.NoReceipt}
	for _, letter := range parts {
		if outcome, isSign := signs[letter]; isSign {
			t.submits[len(t.submits)-1].Outcome = outcome
			continue
		}
		t.submits = append(t.submits, sim.Accepted{Text: string(letter), Part: min(int(letter-'a')+1, 2), Of: 2, Outcome: sim.Deliver})
	}
	return t
}

func TestCheck(t *testing.T) {
	const (
		plain     = "queued sending submitted delivered."
		marked    = "queued sending *retrying *sending *submitted *delivered."
		sent      = "queued sending submitted "
		sentTwice = "queued sending *retrying *sending *submitted *"
	)
	for _, tc := range []struct {
		name, events, parts, inDoubt string
		want                         []breach
	}{
		{"delivered", plain, "ab", "resend", nil},
		{"parts out of order", plain, "ba", "resend", nil},
		{"marked duplicate", marked, "abab", "resend", nil},
		{"marked, and sent once", marked, "ab", "resend", nil},
		{"unknown, and sent", "queued sending unknown.", "ab", "report", nil},
		{"unknown, and not sent", "queued sending unknown.", "", "report", nil},
		{"failed half way", "queued sending failed.", "a", "resend", nil},
		{"one part undelivered", sent + "undelivered.", "ab-", "resend", nil},
		{"one part undelivered, one forgotten", sent + "undelivered.", "a-b?", "resend", nil},
		{"one part expired, one undelivered", sent + "expired.", "a~b-", "resend", nil},
		{"expired in the queue", "queued expired.", "", "resend", nil},
		{"expired half way", "queued sending retrying expired.", "a", "resend", nil},
		{"unknown, and forgotten", sent + "unknown.", "a?b?", "resend", nil},
		{"unknown, and undelivered", sent + "unknown.", "a-b", "resend", nil},
		{"one copy of each part delivered", marked, "a?bab-", "resend", nil},
		{"one copy undelivered", sentTwice + "undelivered.", "aba-b", "resend", nil},

		{"vanished", "", "", "resend", []breach{lost}},
		{"stuck", "queued sending submitted", "ab", "resend", []breach{lost}},
		{"two finals", plain + " delivered.", "ab", "resend", []breach{secondFinal}},
		{"late event", plain + " submitted", "ab", "resend", []breach{afterFinal}},
		{"unmarked duplicate", "queued sending retrying sending submitted delivered.", "abab", "resend", []breach{unmarkedDuplicate}},
		{"one part twice", "queued sending retrying sending submitted delivered.", "abb", "resend", []breach{unmarkedDuplicate}},
		{"mark dropped", "queued sending *retrying *sending submitted delivered.", "abab", "resend", []breach{unmarkedDuplicate}},
		{"resent under report", marked, "abab", "report", []breach{resent}},
		{"three copies", "queued sending *sending *sending *delivered.", "ababab", "resend", []breach{thirdCopy}},
		{"no claim", "queued submitted delivered.", "ab", "resend", []breach{unclaimed}},
		{"never sent", plain, "", "resend", []breach{wrongDelivered, neverArrived}},
		{"part missing", plain, "a", "resend", []breach{wrongDelivered, neverArrived}},
		{"undelivered, and a part missing", sent + "undelivered.", "a-", "resend", []breach{neverArrived}},
		{"failed, but sent", "queued sending failed.", "ab", "resend", []breach{sentAfterAll}},
		{"other text", plain, "ax", "resend", []breach{altered}},
		{"delivered, but a part was not", plain, "ab-", "resend", []breach{wrongDelivered}},
		{"delivered, but a part expired", plain, "a~b", "resend", []breach{wrongDelivered}},
		{"delivered, but a part was forgotten", plain, "ab?", "resend", []breach{wrongDelivered}},
		{"delivered, but only one part, twice", marked, "ab-ab?", "resend", []breach{wrongDelivered}},
		{"undelivered, but delivered", sent + "undelivered.", "ab", "resend", []breach{wrongUndelivered}},
		{"undelivered, but forgotten", sent + "undelivered.", "a?b?", "resend", []breach{wrongUndelivered}},
		{"undelivered, but expired", sent + "undelivered.", "a~b", "resend", []breach{wrongUndelivered}},
		{"undelivered, but no copy was", sentTwice + "undelivered.", "a?b?ab", "resend", []breach{wrongUndelivered}},
		{"expired, but undelivered", sent + "expired.", "a-b", "resend", []breach{wrongExpired}},
		{"expired, but sent in doubt", "queued sending *retrying *expired.", "ab", "resend", []breach{wrongExpired}},
		{"expired after a submit that never was", sent + "expired.", "", "resend", []breach{wrongExpired}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			tr := story(tc.events, tc.parts)
			if got := slices.Sorted(maps.Keys(check([]trail{tr}, tc.inDoubt).breaches)); !slices.Equal(got, tc.want) {
				t.Errorf("found %q, want %q in %v", got, tc.want, tr)
			}
		})
	}
}

func TestFigures(t *testing.T) {
	got := check([]trail{
		story("sending delivered.", "ab"),
		story("sending *sending *delivered.", "abab"),
		story("sending sending unknown.", "aab"),
		story("queued", ""),
		story("sending undelivered.", "a-b"),
		story("sending delivered.", "a-b"),
		story("sending undelivered.", "ab"),
		story("queued expired.", ""),
	}, "resend").String()
	const want = "8 jobs, 1 lost, 2 wrong, 3 as reported (37.500%); 3 delivered, 2 undelivered, 1 expired, 1 unknown; " +
		"1 marked possible_duplicate, 2 sent twice, 1 of them unmarked"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestRatesFindsABurstAcrossWholeSeconds(t *testing.T) {
	var moments []time.Time
	for _, ms := range []int64{2500, 0, 900, 950, 1100, 1899, 1900, 3000} {
		moments = append(moments, time.UnixMilli(ms))
	}
	if peak, mean := rates(moments); peak != 4 || mean != 7.0/3 {
		t.Errorf("peak %d and mean %v, want 4 and 7/3", peak, mean)
	}
}
