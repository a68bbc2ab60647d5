// Package faults is the fault harness. It runs real smsq and NATS processes, does
// them harm, and holds what the simulated providers saw against the stored events.
//
// The short form takes a few minutes, and gives wall-clock figures a wide margin:
//
//	go test -tags faults -v ./internal/harness/faults
//
// The long form has the full sizes and the strict figures, and wants a quiet machine:
//
//	go test -tags faults -v -timeout 1h ./internal/harness/faults -long
//
// The guarantees are checked alike in both. -seed picks another order of faults,
// and -smsq another binary. A scenario that fails keeps its logs and data.
package faults

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/message"
)

// trail is all that is known of one job that a producer stored.
type trail struct {
	job message.Job
	// events are in the order of the stream.
	events []message.Event
	// submits are those that a provider accepted for the job's number. One that it
	// forgot before reporting has the outcome NoReceipt.
	submits []sim.Accepted
}

// breach is a promise that was not kept.
type breach string

const (
	lost              breach = "no final event"
	secondFinal       breach = "a second final event"
	afterFinal        breach = "an event after the final one"
	unmarkedDuplicate breach = "sent twice without possible_duplicate"
	resent            breach = "sent twice under in_doubt: report"
	thirdCopy         breach = "sent more than twice"
	unclaimed         breach = "sent more often than it was claimed"
	neverArrived      breach = "called sent, but the provider lacks it or a part of it"
	sentAfterAll      breach = "called not sent, but the provider has it"
	altered           breach = "its text was altered"
	wrongDelivered    breach = "called delivered, but the provider did not report that of each part"
	wrongUndelivered  breach = "called undelivered, but the provider reported that of no part"
	wrongExpired      breach = "called expired once it was sent, but the provider reported that of no part"
)

// audit is the verdict on a run.
type audit struct {
	jobs       int
	finals     map[message.Status]int
	asReported int // jobs that ended in the status that their provider reported
	marked     int // jobs that ended with possible_duplicate
	doubled    int // jobs of which the provider has some part twice
	breaches   map[breach][]trail
}

// check holds each trail to smsq's promises. inDoubt is the providers' setting.
func check(trails []trail, inDoubt string) audit {
	a := audit{jobs: len(trails), finals: map[message.Status]int{}, breaches: map[breach][]trail{}}
	for _, t := range trails {
		for _, b := range t.breaches(inDoubt) {
			a.breaches[b] = append(a.breaches[b], t)
		}
		final, ok := t.final()
		if ok {
			a.finals[final.Status]++
		}
		if t.endedAsReported() {
			a.asReported++
		}
		if final.PossibleDuplicate {
			a.marked++
		}
		if t.copies() > 1 {
			a.doubled++
		}
	}
	return a
}

func (t trail) breaches(inDoubt string) (found []breach) {
	note := func(b breach, is bool) {
		if is {
			found = append(found, b)
		}
	}
	final, ended := t.final()
	finals := t.count(func(e message.Event) bool { return e.Final })
	note(lost, !ended)
	note(secondFinal, finals > 1)
	note(afterFinal, ended && !t.events[len(t.events)-1].Final)

	copies := t.copies()
	marked := len(t.events) > 0 && t.events[len(t.events)-1].PossibleDuplicate
	note(unmarkedDuplicate, copies > 1 && !marked)
	note(resent, copies > 1 && inDoubt == "report")
	note(thirdCopy, copies > 2)
	note(unclaimed, copies > t.count(func(e message.Event) bool { return e.Status == message.Sending }))

	text, whole := t.received()
	note(altered, whole && text != t.job.Text)
	switch final.Status {
	case message.Submitted, message.Delivered, message.Undelivered:
		note(neverArrived, !whole)
	case message.Failed, message.Rejected, message.Canceled:
		note(sentAfterAll, whole)
	}

	// Unknown claims nothing, so it is never wrong.
	if !t.reported(final.Status) {
		note(wrongDelivered, final.Status == message.Delivered)
		note(wrongUndelivered, final.Status == message.Undelivered)
		// Until a job is sent, smsq may expire it by its own clock.
		submitted := t.count(func(e message.Event) bool { return e.Status == message.Submitted }) > 0
		note(wrongExpired, final.Status == message.Expired && (whole || submitted))
	}
	return found
}

// reported tells whether the job's own submits bear out a status. Delivered takes
// every part, and a failure just one. Where copies or parts fared differently,
// several statuses are true, since smsq may have heard of only one of them.
func (t trail) reported(status message.Status) bool {
	partsWith := func(outcome sim.Outcome) int {
		parts := map[int]bool{}
		for _, s := range t.submits {
			if s.Outcome == outcome {
				parts[s.Part] = true
			}
		}
		return len(parts)
	}
	switch status {
	case message.Delivered:
		return len(t.submits) > 0 && partsWith(sim.Deliver) == t.submits[0].Of
	case message.Undelivered:
		return partsWith(sim.Undeliver) > 0
	case message.Expired:
		return partsWith(sim.Expire) > 0
	default:
		return false
	}
}

func (t trail) endedAsReported() bool {
	final, _ := t.final()
	return t.reported(final.Status)
}

// final returns the first final event.
func (t trail) final() (message.Event, bool) {
	if i := slices.IndexFunc(t.events, func(e message.Event) bool { return e.Final }); i >= 0 {
		return t.events[i], true
	}
	return message.Event{}, false
}

func (t trail) count(is func(message.Event) bool) (n int) {
	for _, e := range t.events {
		if is(e) {
			n++
		}
	}
	return n
}

// copies returns how often the provider has the part that it has most often.
func (t trail) copies() (most int) {
	seen := map[int]int{}
	for _, s := range t.submits {
		seen[s.Part]++
		most = max(most, seen[s.Part])
	}
	return most
}

// received joins the parts as a handset would, and reports whether all are there.
func (t trail) received() (text string, whole bool) {
	parts := map[int]string{}
	for _, s := range t.submits {
		parts[s.Part] = s.Text
	}
	for _, n := range slices.Sorted(maps.Keys(parts)) {
		text += parts[n]
	}
	return text, len(parts) > 0 && len(parts) == t.submits[0].Of
}

// clock is how a failure gives times, so that they can be found in the logs.
const clock = "15:04:05.000"

// String tells the job's story for a failure, or the start of an endless one.
func (t trail) String() string {
	const most = 20
	var b strings.Builder
	fmt.Fprintf(&b, "job %s for %s", t.job.ID, t.job.Provider)
	for _, e := range t.events[:min(len(t.events), most)] {
		fmt.Fprintf(&b, "\n  %s %s %v", e.At.UTC().Format(clock), e.Status, e.ProviderIDs)
		if e.PossibleDuplicate {
			b.WriteString(" possible_duplicate")
		}
		if e.Error != nil {
			fmt.Fprintf(&b, " %s: %s", e.Error.Reason, e.Error.Message)
		}
	}
	for _, s := range t.submits[:min(len(t.submits), most)] {
		fmt.Fprintf(&b, "\n  %s the provider took part %d of %d as %s: %s", s.At.UTC().Format(clock), s.Part, s.Of, s.ID, s.Outcome)
	}
	return b.String()
}

// String gives the figures in one line.
func (a audit) String() string {
	return fmt.Sprintf("%d jobs, %d lost, %d wrong, %d as reported (%.3f%%); %d delivered, %d undelivered, %d expired, %d unknown; "+
		"%d marked possible_duplicate, %d sent twice, %d of them unmarked",
		a.jobs, len(a.breaches[lost]), a.wrong(), a.asReported, a.asReportedPercent(),
		a.finals[message.Delivered], a.finals[message.Undelivered], a.finals[message.Expired], a.finals[message.Unknown],
		a.marked, a.doubled, len(a.breaches[unmarkedDuplicate]))
}

// wrong counts the jobs whose final status is not what happened to them.
func (a audit) wrong() int {
	return len(a.breaches[wrongDelivered]) + len(a.breaches[wrongUndelivered]) + len(a.breaches[wrongExpired])
}

func (a audit) asReportedPercent() float64 { return 100 * float64(a.asReported) / float64(a.jobs) }
