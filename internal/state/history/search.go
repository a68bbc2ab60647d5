package history

import (
	"context"
	"errors"
	"time"

	"github.com/smsq-io/smsq/message"
)

// ErrCursor says that a query's cursor is none that a search gave.
var ErrCursor = errors.New("the cursor is not one that a page gave")

var errUnbuilt = errors.New("the index has no search yet")

// Search returns a page of the jobs that meet a query, whose To is in E.164 form. The
// page's JSON takes no more than room.
func (x *Index) Search(_ context.Context, _ message.Query, _ int) (message.Page, error) {
	return message.Page{}, errUnbuilt
}

// Campaign returns a campaign's totals, or store.ErrNotFound.
func (x *Index) Campaign(_ context.Context, _, _ string) (message.Campaign, error) {
	return message.Campaign{}, errUnbuilt
}

// Campaigns calls each with every campaign, the one with the latest event first, until that returns false.
func (x *Index) Campaigns(_ context.Context, _ func(message.Campaign) bool) error { return errUnbuilt }

// Flow is the jobs of one provider and country, by each one's latest status.
type Flow struct {
	Provider, Country string
	message.Totals
}

// Traffic totals the jobs whose latest event is younger than about age.
func (x *Index) Traffic(_ context.Context, _ time.Duration) (flows []Flow, since time.Time, err error) {
	return nil, since, errUnbuilt
}
