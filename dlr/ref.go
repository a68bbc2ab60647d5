package dlr

import (
	"context"
	"errors"

	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/providers"
)

// keepByRef stores a receipt that has no submit under its Ref too. If the submit's
// answer never comes, that is the only name by which its job can find it.
func (m *Matcher) keepByRef(ctx context.Context, r arrived) error {
	receipt := &r.heard.Receipt
	if receipt.Ref == "" || receipt.Ref == receipt.ProviderID {
		return nil
	}
	part := store.Part{Place: r.account.place(receipt.Ref), Unmatched: []store.Unmatched{{Heard: r.heard}}}
	if _, err := m.store.Parts.Start(part).Wait(ctx); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil // the first will do
}

// byRef reports whether a part's receipt is a copy that keepByRef has made.
func byRef(p store.Part, u store.Unmatched) bool {
	return u.Receipt.Ref == p.Key && u.Receipt.ProviderID != p.Key
}

// Find returns the answer that a submit would have got, if a receipt has come that
// names it by ref. Track then meets that receipt as it does any early one.
func (m *Matcher) Find(ctx context.Context, provider, ref string) (r providers.Result, found bool, err error) {
	a, err := m.account(provider)
	if err != nil {
		return r, false, err
	}
	for _, at := range a.places(ref) {
		part, err := m.store.Parts.Read(ctx, at)
		if err != nil {
			return r, false, err
		}
		if len(part.Unmatched) > 0 {
			return providers.Result{ID: part.Unmatched[0].Receipt.ProviderID}, true, nil
		}
	}
	return r, false, nil
}
