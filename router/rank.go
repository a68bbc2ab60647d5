package router

import (
	"cmp"
	"hash/fnv"
	"slices"
	"time"

	"github.com/govalues/decimal"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/delivery"
	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Under choose: best, one job in probeEvery goes first to another provider than the best.
const probeEvery = 20

// Option is what one provider of a route offers a job.
type Option struct {
	Provider string
	// Shape is how the job would travel, unless Refusal says why it cannot.
	Shape   providers.Shape
	Refusal *message.Error
	// Cost is that of the whole message, if Priced.
	Cost   decimal.Decimal
	Priced bool

	// The rest is set only under choose: best. Poor says that another provider clearly
	// delivers more, and Blind that this one has no receipts to be measured by.
	Poor, Blind bool
	// Probe says that the job goes here first only so that the provider is measured.
	Probe bool

	estimate delivery.Estimate
}

// Rank returns the providers of a job's decision in failover order, each with the reasons
// for its place. It is a pure function. With no rates, every provider is untried.
func (t *Table) Rank(d Decision, job message.Job, rates delivery.Rates) []Option {
	choose, names := t.choose(d), d.Providers
	if choose != config.ChooseOrder {
		names = t.Routes[d.Route].Providers // whose order settles a tie
	}
	job = d.Apply(job)
	options := make([]Option, 0, len(names))
	for _, name := range names {
		if account := t.Accounts[name]; account != nil {
			options = append(options, account.option(name, job))
		}
	}
	switch choose {
	case config.ChooseCheapest:
		slices.SortStableFunc(options, compare)
	case config.ChooseBest:
		t.judge(options, phone.Country(job.To), rates)
		slices.SortStableFunc(options, compare)
		probe(options, job)
	}
	return options
}

// choose returns the way in which a decision's providers are put in order.
func (t *Table) choose(d Decision) config.Choose {
	if d.Route < 0 {
		return config.ChooseOrder
	}
	return cmp.Or(t.Routes[d.Route].Choose, config.ChooseOrder)
}

func (a *Account) option(name string, job message.Job) Option {
	o := Option{Provider: name}
	// A deadline has no bearing on the parts.
	if o.Shape, o.Refusal = a.Fit(job, time.Time{}); o.Refusal == nil {
		o.Cost, o.Priced = a.Cost(job.To, o.Shape.Parts)
	}
	return o
}

// judge holds the options' delivery rates against each other.
func (t *Table) judge(options []Option, country string, rates delivery.Rates) {
	for i := range options {
		o := &options[i]
		o.estimate, o.Blind = rates.Estimate(o.Provider, country), !t.Accounts[o.Provider].Config.Receipts
		// Without receipts, a rate is the share that was accepted. It can only tell against a provider.
		if o.Blind && o.estimate.Share > delivery.Untried.Share {
			o.estimate = delivery.Untried
		}
	}
	for i := range options {
		options[i].Poor = slices.ContainsFunc(options, func(other Option) bool {
			return other.Refusal == nil && options[i].estimate.Below(other.estimate)
		})
	}
}

// compare puts the better option first.
func compare(a, b Option) int {
	if order := cmp.Or(lastIf(a.Refusal != nil, b.Refusal != nil), lastIf(a.Poor, b.Poor)); order != 0 {
		return order
	}
	if a.Poor {
		return cmp.Compare(b.estimate.Share, a.estimate.Share)
	}
	return cmp.Or(lastIf(a.Blind, b.Blind), lastIf(!a.Priced, !b.Priced), a.Cost.Cmp(b.Cost))
}

// lastIf orders two options so that one of which something holds comes last.
func lastIf(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// probe moves one of the other options to the front, for the jobs whose lot that is.
// Without those jobs, nobody would see a provider recover.
func probe(options []Option, job message.Job) {
	var others []int
	for i, o := range options {
		if i > 0 && o.Refusal == nil && (!o.Blind || o.Poor) {
			others = append(others, i)
		}
	}
	if n := lot(job, probeEvery*len(others)); n < len(others) {
		picked := options[others[n]]
		copy(options[1:], options[:others[n]])
		picked.Probe = true
		options[0] = picked
	}
}

// lot returns a number under n that follows from a job's app and id.
func lot(job message.Job, n int) int {
	h := fnv.New64a()
	h.Write([]byte(fullID(job)))
	// The product mixes the last bytes, in which serial ids differ, into the high bits.
	return int((h.Sum64() * 0x9E3779B97F4A7C15 >> 32) * uint64(n) >> 32)
}
