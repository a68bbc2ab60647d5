package webhook

import (
	"cmp"
	"context"
	"slices"
	"time"
)

// mostReserved bounds a reserve. Beyond it the oldest are postponed.
const mostReserved = 1000

// reserve holds the messages that a shut gate has kept from their first try, and looks
// among them for those that the endpoint takes. Good and bad ones tend to come in runs.
// So at each interval it probes the middle of the longest stretch that it has not tried,
// and each post that is answered is followed by its two nearest neighbours.
//
// Its posts go past the gate, so that those which hang hold up no new message.
type reserve struct {
	*feed
	arrivals chan due
	outcomes chan outcome
	done     chan struct{}

	// held is in the order of the sequences.
	held []reserved
	// leads has a sequence for each post that an answer has earned.
	leads []uint64
	// following counts the open posts that followed a lead.
	following int
}

type reserved struct {
	due
	// begins says that the message before it has been tried.
	begins bool
}

type outcome struct {
	seq              uint64
	answered, wasLed bool
}

func newReserve(f *feed) *reserve {
	return &reserve{feed: f, arrivals: make(chan due), outcomes: make(chan outcome), done: make(chan struct{})}
}

// run works until ctx ends, which must be after the last arrival. Its posts end with posting.
func (r *reserve) run(ctx, posting context.Context) {
	defer close(r.done)
	var tick <-chan time.Time
	for kept := time.Now(); ; {
		if tick == nil && len(r.held) > 0 {
			tick = time.After(r.pace.probe)
		}
		select {
		case d := <-r.arrivals:
			r.hold(d)
		case o := <-r.outcomes:
			r.follow(posting, o)
		case <-tick:
			tick = nil
			r.prune()
			// So often that a post which starts at any time is answered within its AckWait.
			if time.Since(kept) > r.pace.answer/2 {
				kept = time.Now()
				for _, d := range r.held {
					d.Keep()
				}
			}
			if len(r.held) > 0 {
				r.try(posting, middleOfLongest(r.held), false)
			}
		case <-ctx.Done():
			for _, d := range r.held {
				r.postpone(d.due)
			}
			return
		}
	}
}

func (r *reserve) hold(d due) {
	d.Keep()
	r.held = slices.Insert(r.held, r.place(d.seq), reserved{due: d})
	if len(r.held) > mostReserved {
		r.postpone(r.held[0].due)
		r.held[0], r.held = reserved{}, r.held[1:]
	}
}

// prune lets go of what has been settled from the log meanwhile, or is too old.
func (r *reserve) prune() {
	r.held = slices.DeleteFunc(r.held, func(d reserved) bool {
		switch {
		case r.settled.has(d.seq):
			d.Ack()
		case r.consumer.Left(d.stored) <= 0:
			r.abandon(d.due, "its retention has passed")
		default:
			return false
		}
		return true
	})
}

func (r *reserve) follow(posting context.Context, o outcome) {
	if o.wasLed {
		r.following--
	}
	if o.answered {
		r.leads = append(r.leads, o.seq, o.seq)
	}
	for len(r.leads) > 0 && len(r.held) > 0 && r.following < window {
		lead := r.leads[0]
		i := r.place(lead)
		if i == len(r.held) || i > 0 && lead-r.held[i-1].seq < r.held[i].seq-lead {
			i--
		}
		r.leads = r.leads[1:]
		r.following++
		r.try(posting, i, true)
	}
	r.leads = r.leads[:min(len(r.leads), len(r.held), window)]
}

func (r *reserve) try(posting context.Context, i int, led bool) {
	d := r.held[i].due
	if r.held = slices.Delete(r.held, i, i+1); i < len(r.held) {
		r.held[i].begins = true
	}
	r.posts.Go(func() {
		var refusal *Refusal
		if r.settled.has(d.seq) {
			d.Ack()
		} else {
			refusal = r.post(posting, d)
			r.settle(posting, d, refusal)
		}
		select {
		case r.outcomes <- outcome{d.seq, refusal == nil || !refusal.Unavailable, led}:
		case <-r.done:
		}
	})
}

// place returns the index of the first held message from a sequence on.
func (r *reserve) place(seq uint64) int {
	i, _ := slices.BinarySearchFunc(r.held, seq, func(d reserved, seq uint64) int { return cmp.Compare(d.seq, seq) })
	return i
}

// middleOfLongest returns the middle of the longest untried stretch, and of equals the newest's.
func middleOfLongest(held []reserved) (middle int) {
	longest, start := 0, 0
	for i, d := range held {
		if d.begins {
			start = i
		}
		if n := i + 1 - start; n >= longest {
			longest, middle = n, start+n/2
		}
	}
	return middle
}
