package job

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// life is one job under random causes, with what the providers really got of it.
// The provider "whole" takes a message in one submit and can look it up; "split"
// takes it in three.
type life struct {
	*rand.Rand
	ticket   *Ticket
	now      time.Time
	settings config.Sending
	events   []State
	faults   []string

	// copies counts how often each third of the text has reached a provider.
	copies [3]int
	// answers are those on their way to the store. They may come late, or twice.
	answers []answer
	// arrived says whether the latest submit reached its provider.
	arrived bool
	// resent says that a provider has accepted it, and then failed to deliver.
	resent bool
	// refs are those that "whole" has. It drops a repeat, and may be slow to show one.
	refs []string
}

type answer struct {
	claim   string
	results []*providers.Result
}

var shapes = map[string]providers.Shape{"whole": {Parts: 3, Submits: 1}, "split": {Parts: 3, Submits: 3}}

func pick[T any](l *life, values ...T) T { return values[l.IntN(len(values))] }

func (l *life) oneIn(n int) bool { return l.IntN(n) == 0 }

func newLife(seed uint64) *life {
	l := &life{Rand: rand.New(rand.NewPCG(seed, 0)), now: start, settings: config.DefaultSending()}
	l.settings.InDoubt, l.settings.Receipts = pick(l, "resend", "report"), !l.oneIn(8)
	l.settings.Retry.MaxAttempts = 1 + l.IntN(5)
	l.ticket = New(message.Job{
		ID: "job", TTL: message.Duration(pick(l, time.Minute, 24*time.Hour, 72*time.Hour)),
		SendAt: pick(l, time.Time{}, time.Time{}, start.Add(10*time.Second)),
	}, Born(seed, start))
	l.now = l.now.Add(pick(l, 0, 0, 0, 0, time.Hour))
	choice, refusal := l.choose(nil)
	choice.Opens, l.ticket.State.Resends = l.opens(), l.oneIn(2)
	l.ticket.State = l.ticket.Admit(choice, refusal, l.now)
	if l.oneIn(50) { // its campaign was canceled while it waited for intake
		l.ticket.State, _ = l.ticket.Cancel(l.now)
	}
	first := l.ticket.State
	l.ticket.State.Final = false
	l.store(first, true)
	return l
}

func (l *life) choose(refused []string) (Choice, *message.Error) {
	name := pick(l, "whole", "split")
	if slices.Contains(refused, name) || l.oneIn(8) {
		return Choice{}, &message.Error{Reason: message.ReasonNoRoute}
	}
	return Choice{Provider: name, Shape: shapes[name], Ready: !l.oneIn(4), Backup: l.oneIn(2)}, nil
}

// opens returns when the route's hours begin, if the job is outside them.
func (l *life) opens() time.Time {
	if l.oneIn(12) {
		return l.now.Add(pick(l, 5*time.Second, 5*time.Second, 12*time.Hour))
	}
	return time.Time{}
}

// report applies a receipt as the matcher and the worker do between them.
func (l *life) report(r message.Receipt) {
	t := l.ticket
	if !t.SetsBack(r, l.now) {
		l.store(t.Report(r, l.now))
		return
	}
	b := Setback{Provider: t.State.Provider, Receipt: r, Partly: t.State.Submits > 1 && l.oneIn(2)}
	if l.store(t.Resend(b, l.terms(), l.now)) && !t.State.Final {
		l.copies, l.arrived, l.resent = [3]int{}, false, true
	}
	if _, again := t.Resend(b, l.terms(), l.now); again {
		l.fault("a setback applies twice")
	}
}

func (l *life) terms() Terms {
	return Terms{
		Sending: &l.settings, CanFind: l.ticket.State.Provider == "whole" && !l.oneIn(20),
		HasOther: func(refused []string) bool { return len(refused) < 2 },
	}
}

func (l *life) situation() Situation {
	at := Situation{
		OptedOut: l.oneIn(30), Canceled: l.oneIn(40), Provider: l.ticket.State.Provider, Terms: l.terms(), Available: !l.oneIn(4), Opens: l.opens(),
		Choose: func() (Choice, *message.Error) { return l.choose(l.ticket.State.Refused) },
		Sooner: func(string) bool { return l.oneIn(2) },
	}
	if l.oneIn(15) {
		at.Standing = pick(l, Elsewhere, Departed)
	}
	return at
}

func (l *life) fault(format string, args ...any) {
	l.faults = append(l.faults, fmt.Sprintf(format, args...))
}

// store keeps what a transition returned, as a compare-and-set would.
func (l *life) store(next State, ok bool) bool {
	if !ok {
		return false
	}
	before := l.ticket.State
	switch {
	case before.Final:
		l.fault("%s follows the final event", next.Status)
	case next.Seq != before.Seq || next.Birth != before.Birth || next.ID != before.ID:
		l.fault("%s is not written on top of the state that it follows from", next.Status)
	case before.PossibleDuplicate && !next.PossibleDuplicate:
		l.fault("%s drops the mark", next.Status)
	case len(before.Accepted) > 0 && next.Provider != before.Provider:
		l.fault("a half-sent message moves")
	}
	next.Seq++
	l.ticket.State, l.events = next, append(l.events, next)
	return true
}

// attempt claims the job and submits what it lacks, with answers that action picks.
func (l *life) attempt(at Situation, o Offer, action func() providers.Action) {
	o.Token, o.Owner, o.Shape = fmt.Sprint("claim", len(l.events)), "replica", shapes[l.ticket.State.Provider]
	if !l.store(l.ticket.Claim(at, o, l.now)) || l.ticket.State.Status != message.Sending {
		return
	}
	s := &l.ticket.State
	if !l.ticket.Deadline.After(l.now) {
		l.fault("a claim after the job's deadline")
	}
	if at.Opens.After(l.now) && len(s.Accepted) == 0 {
		l.fault("a claim outside the route's hours")
	}
	if slices.Contains(s.Refused, s.Provider) {
		l.fault("a claim at a provider that the job has left")
	}
	if at.Canceled {
		l.fault("a claim after its campaign was canceled")
	}
	results := s.Unaccepted(nil)
	for i, r := range results {
		if r == nil {
			continue
		}
		if a := action(); a == "" {
			r.ID = fmt.Sprint(len(l.events), i)
		} else {
			r.Err = &providers.Error{Rule: providers.Rule{Action: a}}
		}
		if l.arrived = r.Err == nil || r.Err.Action == providers.InDoubt && l.oneIn(2); !l.arrived {
			continue
		}
		if ref, _ := s.Identity(); s.Submits == 1 {
			if slices.Contains(l.refs, ref) {
				continue
			}
			l.refs = append(l.refs, ref)
		}
		for third := range l.copies {
			if s.Submits == 1 || third == i {
				l.copies[third]++
			}
		}
	}
	switch most := slices.Max(l.copies[:]); {
	case most > 1 && !s.PossibleDuplicate:
		l.fault("a second submit without the mark")
	case most > 2 || most > 1 && l.settings.InDoubt == "report":
		l.fault("%d copies under in_doubt: %s", most, l.settings.InDoubt)
	}
	l.answers = append(l.answers, answer{s.Claim, results})
}

func (l *life) lookUp(failed bool) {
	if l.ticket.Step(l.now) == AwaitLookup {
		lookup := Lookup{Of: l.ticket.State.At, Result: providers.Result{ID: "found"}, Found: l.arrived && l.oneIn(2), Failed: failed}
		l.store(l.ticket.LookedUp(lookup, l.terms(), l.now))
	}
}

// happen lets one random thing happen, whatever the job's state.
func (l *life) happen() {
	t := l.ticket
	switch l.IntN(16) {
	case 0, 1:
		l.now = l.now.Add(pick(l, time.Second, time.Second, 6*time.Second, 6*time.Second, time.Minute, -3*time.Second))
	case 2:
		if l.oneIn(5) { // the clock is stepped
			l.now = l.now.Add(pick(l, -time.Hour, time.Hour, 100*time.Hour))
		}
	case 3, 4, 5:
		l.store(t.Advance(l.situation(), l.now))
	case 6, 7, 8:
		o := Offer{SubmitsParts: !l.oneIn(30)}
		if l.oneIn(15) {
			o.Refusal = &message.Error{Reason: message.ReasonTooLong}
		}
		l.attempt(l.situation(), o, func() providers.Action {
			return pick(l, "", "", providers.InDoubt, pick(l, severity...))
		})
	case 9, 10, 11:
		if n := len(l.answers); n > 0 {
			a := l.answers[pick(l, n-1, n-1, l.IntN(n))]
			l.store(t.Answer(a.claim, a.results, l.terms(), l.now))
		}
	case 12: // a crash
		l.store(t.Abandon(t.State.Claim, l.terms(), l.now))
	case 13:
		l.lookUp(l.oneIn(2))
	case 14:
		if slices.Max(l.copies[:]) > 0 {
			status := pick(l, message.Delivered, message.Undelivered, message.Undelivered, message.Expired, message.Unknown, message.Pending)
			l.report(message.Receipt{Status: status})
		}
	case 15:
		if len(t.State.Accepted) > 0 && t.Step(l.now) == AwaitReceipt {
			l.store(t.TimeOut(&l.settings, l.now))
		} else if l.oneIn(4) {
			l.store(t.Cancel(l.now))
		}
	}
}

// finish does only what Step asks for, with no luck at all: no answer is recorded, no
// lookup is answered and no receipt comes. Each step must lead on, and the job end.
func (l *life) finish() {
	for range 100 {
		t, before := l.ticket, len(l.events)
		at := Situation{Provider: t.State.Provider, Terms: l.terms(), Available: true, Choose: func() (Choice, *message.Error) { return l.choose(t.State.Refused) }}
		at.Sooner = func(string) bool { return false }
		step := t.Step(l.now)
		switch step {
		case Done:
			return
		case AwaitTime:
			l.now = t.WakeAt()
			continue
		case AwaitTurn:
			if !l.store(t.Advance(at, l.now)) {
				l.attempt(at, Offer{SubmitsParts: true}, func() providers.Action { return providers.InDoubt })
			}
		case AwaitAnswer:
			l.store(t.Abandon(t.State.Claim, l.terms(), l.now))
		case AwaitLookup:
			l.lookUp(true)
		case AwaitReceipt:
			l.now = t.ReceiptsDue(&l.settings)
			l.store(t.TimeOut(&l.settings, l.now))
		}
		if len(l.events) == before {
			l.fault("step %d leads nowhere", step)
			return
		}
	}
	l.fault("the job does not end")
}

func (l *life) live() {
	if l.oneIn(4) { // or few would get as far as a resend
		l.attempt(l.situation(), Offer{}, func() providers.Action { return "" })
		for _, a := range l.answers {
			l.store(l.ticket.Answer(a.claim, a.results, l.terms(), l.now))
			l.report(message.Receipt{Status: message.Undelivered})
		}
	}
	for range l.IntN(60) {
		l.happen()
	}
	l.finish()
	for range 20 {
		l.happen()
	}
	last := l.ticket.State
	whole, some := slices.Min(l.copies[:]) > 0, slices.Max(l.copies[:]) > 0
	switch {
	case last.Status == message.Submitted && !whole:
		l.fault("it is called submitted, and a part never arrived")
	case last.Status == message.Canceled && l.resent, last.Status == message.Failed && whole, (last.Status == message.Canceled || last.Status == message.Rejected) && some:
		l.fault("it is called %s, and was sent", last.Status)
	}
}

func (l *life) way() (statuses []string) {
	for _, e := range l.events {
		statuses = append(statuses, string(e.Status))
	}
	return statuses
}

var lives = sync.OnceValue(func() []*life {
	all := make([]*life, 10_000)
	for seed := range all {
		all[seed] = newLife(uint64(seed))
		all[seed].live()
	}
	return all
})

func TestEveryLifeKeepsThePromises(t *testing.T) {
	twice := 0
	if !slices.ContainsFunc(lives(), func(l *life) bool { return l.resent && slices.Max(l.copies[:]) > 0 }) {
		t.Error("no undelivered job was sent again")
	}
	for seed, l := range lives() {
		if len(l.faults) > 0 {
			t.Fatalf("seed %d: %s; its way: %v", seed, l.faults[0], l.way())
		}
		if slices.Max(l.copies[:]) == 2 {
			twice++
		}
	}
	if twice == 0 {
		t.Error("no job was sent twice, so the mark was never put to the test")
	}
}

func TestDiagramShowsEveryTransitionAndNoOther(t *testing.T) {
	page, err := os.ReadFile("../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	drawn, seen := map[string]bool{}, map[string]bool{}
	for _, arrow := range regexp.MustCompile(`(?m)^ +(\S+ --> \w+)`).FindAllStringSubmatch(string(page), -1) {
		drawn[arrow[1]] = true
	}
	for _, l := range lives() {
		from := "[*]"
		for _, to := range l.way() {
			seen[from+" --> "+to], from = true, to
		}
	}
	if !maps.Equal(drawn, seen) {
		t.Errorf("the diagram should have these arrows:\n%s", strings.Join(slices.Sorted(maps.Keys(seen)), "\n"))
	}
}
