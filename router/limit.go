package router

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/govalues/decimal"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/quota"
	"github.com/smsq-io/smsq/message"
)

// Limit is one of a configuration's limits, ready for use.
type Limit struct {
	config.Limit
	// Terms says what it allows, as in "5 jobs per number in 10m".
	Terms string

	scope string
	most  int64 // in units
}

// Limits returns those of a configuration.
func Limits(cfg *config.Config) (limits []Limit) {
	for _, l := range cfg.Limits {
		most, _ := decimal.NewFromFloat64(l.Max) // the configuration has bounded it
		limits = append(limits, Limit{l, terms(l, cfg.Currency), l.Scope(), units(most, l.Count)})
	}
	return limits
}

func terms(l config.Limit, currency string) string {
	unit, per := string(l.Count), " per "+string(l.Per)
	switch {
	case l.Count == config.CountCost:
		unit = cmp.Or(currency, "of cost")
	case l.Max == 1:
		unit = strings.TrimSuffix(unit, "s")
	}
	if l.Per == config.PerAll {
		per = ""
	}
	return fmt.Sprintf("%s %s%s in %s", strconv.FormatFloat(l.Max, 'f', -1, 64), unit, per, spell(l.In))
}

// spell writes a duration in the largest unit that it is a whole number of.
func spell(d time.Duration) string {
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
		if d%unit == 0 {
			return fmt.Sprintf("%d%c", d/unit, "dhms"[i])
		}
	}
	return d.String()
}

// units returns an amount as a whole number. Costs are in billionths, as fine as any price.
func units(amount decimal.Decimal, of config.Unit) int64 {
	const billion = 1e9
	whole, fraction, _ := amount.Int64(9)
	if of != config.CountCost {
		return whole
	}
	return min(min(whole, math.MaxInt64/int64(billion)-1)*billion+fraction, quota.MaxAmount)
}

// Use is what a job takes of one limit.
type Use struct {
	*Limit
	// Of is the number, the country or the app that it counts for. It is empty for those
	// jobs that have none, which count together.
	Of     string
	Amount decimal.Decimal
	// Unpriced says that the amount is a cost, and that the provider has no price.
	Unpriced bool
}

// Uses returns what a job, as it was published, takes of each limit whose conditions it
// meets, if it goes through a provider in so many parts. It is a pure function.
func (t *Table) Uses(job message.Job, provider string, parts int) (uses []Use) {
	for i := range t.Limits {
		u := Use{Limit: &t.Limits[i], Amount: decimal.One}
		if !u.Match(job) {
			continue
		}
		switch u.Per {
		case config.PerNumber:
			u.Of = job.To
		case config.PerCountry:
			u.Of = phone.Country(job.To)
		case config.PerApp:
			u.Of = job.App
		}
		switch u.Count {
		case config.CountParts:
			u.Amount = decimal.MustNew(int64(parts), 0)
		case config.CountCost:
			priced := false
			if account := t.Accounts[provider]; account != nil {
				u.Amount, priced = account.Cost(job.To, parts)
			}
			u.Unpriced = !priced
		}
		uses = append(uses, u)
	}
	return uses
}

// Hopeless reports whether the limit refuses the job even when nothing else has been counted.
// What has no price might cost anything.
func (u Use) Hopeless() bool { return u.Unpriced || units(u.Amount, u.Count) > u.most }

// Refusal returns the error of a job that the limit refuses.
func (u Use) Refusal() *message.Error {
	why := fmt.Sprintf("%s allows %s", u.Name, u.Terms)
	if u.Unpriced {
		why += ", and the provider has no price for this number"
	}
	return &message.Error{Reason: message.ReasonLimitExceeded, Message: why}
}

func (u Use) charge() quota.Charge {
	return quota.Charge{
		Counter: quota.CounterOf(u.scope, u.Of, u.Per == config.PerNumber),
		Amount:  units(u.Amount, u.Count), Max: u.most, In: u.In,
	}
}
