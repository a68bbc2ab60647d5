package smscentre

import (
	"context"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/providers"
)

// Check implements [providers.Checker].
func (p *Provider) Check(ctx context.Context) (providers.Account, error) {
	res, refusal := p.call(ctx, command{Name: "getsmslimit"})
	if refusal != nil {
		return providers.Account{}, refusal
	}
	left, err := strconv.ParseInt(strings.TrimSpace(res.SMSLimit), 10, 64)
	if err != nil {
		return providers.Account{Note: "the login works, but smslimit is not a whole number"}, nil
	}
	return providers.Account{Balance: &left}, nil
}

// cannotPay reports whether the account is known to have too few SMS left for a
// bulk. No result code says so, and the likeliest, 06, puts its bulk in doubt. So
// after a 06 each bulk is held against the balance before it goes.
func (p *Provider) cannotPay(ctx context.Context, batch []providers.Submit) bool {
	if !p.failing.Load() {
		return false
	}
	var cost int64
	for _, s := range batch {
		cost += int64(s.Shape.Parts)
	}
	account, err := p.Check(ctx)
	return err == nil && account.Balance != nil && *account.Balance < cost
}
