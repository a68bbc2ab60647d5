package dlr

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/store"
)

// Some SMSCs give every submit the same id. One list of them all would be rewritten for
// each submit and searched for each receipt. So once more than maxOpen wait under an id,
// its part says only that it is crowded. Each submit then has a part of its own, and is
// listed in a place for the id and its subscriber. That can be crowded in turn, and then
// lists nothing: no receipt could tell its submits apart.

// maxOpen is how many submits that wait for a receipt one part may list.
const maxOpen = 8

func overfull(submits []store.Submit) bool {
	open := 0
	for _, s := range submits {
		if !s.Settled {
			open++
		}
	}
	return open > maxOpen
}

func crowded(p store.Part) bool { return !p.Crowded.IsZero() }

// listPlace returns where the submits to a number are listed, if their id is crowded.
// Numbers that end alike share it.
func listPlace(id store.Place, number string) store.Place {
	return store.Place{Provider: id.Provider, Key: " to " + phone.Ending(number) + " " + id.Key}
}

// keepCrowded has a part say that it is crowded for as long as a job may stay open,
// which is twice its timeout if the provider is away. It writes seldom.
func (m *Matcher) keepCrowded(ctx context.Context, a account, p store.Part, t *job.Ticket) (store.Part, error) {
	until := t.ReceiptsDue(&a.Sending).Add(max(t.ReceiptTimeout(&a.Sending), time.Minute))
	if !p.Crowded.Before(until) {
		return p, nil
	}
	mark := store.Part{Place: p.Place, Seq: p.Seq, Unlisted: p.Unlisted, Crowded: until.Add(reviewAge(a))}
	_, err := m.store.Parts.Start(mark).Wait(ctx)
	return mark, err
}

// spread lists a part's earlier submits by subscriber, and has its waiting receipts
// matched again, so that it can be marked as crowded. It is safe to repeat.
func (m *Matcher) spread(ctx context.Context, a account, p store.Part) error {
	for _, s := range p.Earlier {
		if err := m.enlist(ctx, a, p.Place, s, p.Ticket); err != nil {
			return err
		}
	}
	for _, u := range p.Unmatched {
		if err := m.store.Receipts.Add(ctx, p.Provider, u.Heard); err != nil {
			return err
		}
	}
	return nil
}

// joinCrowd stores a part whose id is crowded, and returns it with the receipt that it has.
func (m *Matcher) joinCrowd(ctx context.Context, a account, mine store.Part) (store.Part, error) {
	if err := m.moveAside(ctx, mine); err != nil {
		return mine, err
	}
	s := mine.Latest()
	if err := m.enlist(ctx, a, mine.Place, s, mine.Ticket); err != nil || s.Whole {
		return mine, err
	}
	return m.store.Parts.Read(ctx, ownPlace(mine.Provider, s))
}

// enlist adds a submit that has a part of its own to its subscriber's list. newest is the
// ticket of the last job to get the id.
func (m *Matcher) enlist(ctx context.Context, a account, id store.Place, s store.Submit, newest *job.Ticket) error {
	return m.rewrite(ctx, listPlace(id, s.To), func(list store.Part) error {
		if slices.ContainsFunc(list.Earlier, func(other store.Submit) bool { return sameSubmit(other, s) }) {
			return nil
		}
		if err := m.learnSettled(ctx, a, list.Earlier); err != nil {
			return err
		}
		if list.Earlier = trimSettled(append(list.Earlier, s)); crowded(list) || overfull(list.Earlier) {
			_, err := m.keepCrowded(ctx, a, list, newest)
			return err
		}
		// A receipt that came first goes through the stream again, where it waits for this write.
		var left []store.Unmatched
		for _, u := range list.Unmatched {
			if _, v := match(u.Heard, []store.Submit{s}, false); v != owned || u.Repeat && u.Arrival.At < claimed(s) {
				left = append(left, u)
			} else if err := m.store.Receipts.Add(ctx, id.Provider, u.Heard); err != nil {
				return err
			}
		}
		list.Unmatched = left
		_, err := m.store.Parts.Start(list).Wait(ctx)
		return err
	})
}

// errCrowded says that a receipt's submit is one of too many to tell.
var errCrowded = errors.New("the id is crowded")

// narrow replaces each crowded part by the lists in which a receipt's submit may be.
func (m *Matcher) narrow(ctx context.Context, r arrived, parts []store.Part) (narrowed []store.Part, err error) {
	numbers := numbersIn(r)
	for _, p := range parts {
		if !crowded(p) {
			narrowed = append(narrowed, p)
			continue
		}
		if len(numbers) == 0 || p.Unlisted {
			return nil, errCrowded
		}
		for _, number := range numbers {
			list, err := m.store.Parts.Read(ctx, listPlace(p.Place, number))
			if err != nil {
				return nil, err
			}
			if crowded(list) {
				return nil, errCrowded
			}
			narrowed = append(narrowed, list)
		}
	}
	return narrowed, nil
}

// numbersIn returns the endings of those of a receipt's addresses that may be its
// subscriber's, the likelier first.
func numbersIn(r arrived) []string {
	receipt := &r.heard.Receipt
	numbers := []string{phone.Ending(receipt.To), phone.Ending(receipt.From)}
	if isSender(receipt.To, r.account.From) {
		slices.Reverse(numbers)
	}
	return slices.DeleteFunc(slices.Compact(numbers), func(ending string) bool { return ending == "" })
}
