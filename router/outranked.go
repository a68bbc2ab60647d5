package router

import (
	"slices"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/job"
)

// ByRates reports whether any of the routes goes by the delivery rates.
func ByRates(routes []config.Route) bool {
	return slices.ContainsFunc(routes, func(r config.Route) bool { return r.Choose == config.ChooseBest })
}

// Outranked reports whether a job waits at a provider that has since been measured to
// deliver too little, while a better one is available. A campaign is routed within
// seconds, and would otherwise go on into an outage for hours.
func (c *Chooser) Outranked(t *job.Ticket) bool {
	table := c.Table()
	if !ByRates(table.Routes) {
		return false
	}
	decision, refusal := table.match(t.Published())
	if refusal != nil || table.choose(decision) != config.ChooseBest {
		return false
	}
	options := slices.DeleteFunc(table.Rank(decision, t.Published(), c.Rates()), func(o Option) bool {
		return o.Refusal != nil || table.listed(o.Provider, t.State.Refused)
	})
	place := slices.IndexFunc(options, func(o Option) bool { return o.Provider == t.State.Provider })
	return place > 0 && options[place].Poor && !options[0].Poor && c.pool.Available(options[0].Provider)
}
