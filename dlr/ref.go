package dlr

import (
	"context"
	"errors"
	"strings"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// keepByRef stores a receipt that has no submit under its Ref too. If the submit's
// answer never comes, that is the only name by which its job can find it.
func (m *Matcher) keepByRef(ctx context.Context, r arrived) error {
	receipt := &r.heard.Receipt
	if receipt.Ref == "" || receipt.Ref == receipt.ProviderID {
		return nil
	}
	return m.keepFirst(ctx, r, receipt.Ref)
}

// keepInterim stores a receipt that ends nothing, but shows that its submit arrived.
// That is no news if the part under its id has a submit.
func (m *Matcher) keepInterim(ctx context.Context, r arrived, part store.Part) error {
	if part.Ticket == nil {
		if err := m.keepFirst(ctx, r, interimKey(r.heard.Receipt.Ref)); err != nil {
			return err
		}
	}
	m.count(r.account, ignored)
	return nil
}

// interimKey is apart from the ref, where a submit would take the receipt for its final one.
func interimKey(ref string) string { return " interim " + ref }

// keepFirst stores a receipt under a key, unless one is there already.
func (m *Matcher) keepFirst(ctx context.Context, r arrived, key string) error {
	part := store.Part{Place: r.account.place(key), Unmatched: []store.Unmatched{{Heard: r.heard}}}
	if _, err := m.store.Parts.Start(part).Wait(ctx); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil
}

// byRef reports whether a part's receipt is there only for Find, and so is no orphan.
func byRef(p store.Part, u store.Unmatched) bool {
	return u.Receipt.Status == message.Pending || u.Receipt.Ref == p.Key && u.Receipt.ProviderID != p.Key
}

// Find returns the answer that a submit of so many parts would have got, if a receipt
// has come that names it by ref. Track then meets a final one as it does any early one.
func (m *Matcher) Find(ctx context.Context, provider, ref string, parts int) (r providers.Result, found bool, err error) {
	a, err := m.account(provider)
	if err != nil {
		return r, false, err
	}
	for _, at := range append(a.places(ref), a.places(interimKey(ref))...) {
		part, err := m.store.Parts.Read(ctx, at)
		if err != nil {
			return r, false, err
		}
		if len(part.Unmatched) > 0 {
			return a.lostAnswer(part.Unmatched[0].Receipt.ProviderID, ref, parts), true, nil
		}
	}
	return r, false, nil
}

// lostAnswer allows that the answer had an id for each part, so that one part's receipt
// does not deliver the job. Receipts that go by the ref can be counted; the other parts'
// own ids stay unknown.
func (a account) lostAnswer(id, ref string, parts int) providers.Result {
	switch {
	case parts < 2 || a.Response.ID == "" || a.ReceiptsPer == "message":
		return providers.Result{ID: id}
	case id == ref:
		return providers.Result{ID: id, More: strings.Repeat("\n"+ref, parts-1)}
	}
	return providers.Result{ID: id, More: strings.Repeat("\n", parts-1)}
}
