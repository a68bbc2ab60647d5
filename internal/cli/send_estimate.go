package cli

import (
	"maps"
	"slices"
	"time"

	"github.com/govalues/decimal"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/adapters"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/router"
)

// estimate is what a dry run's jobs would cost, each at the first provider of its route.
type estimate struct {
	Cost     message.Amount `json:"cost,omitempty"`
	Currency string         `json:"currency,omitempty"`
	// Unpriced counts the jobs that are left out because their provider has no price for
	// them, and Unroutable those that no provider would take.
	Unpriced   int `json:"messages_without_price,omitempty"`
	Unroutable int `json:"messages_without_route,omitempty"`

	// table is nil if there is nothing to estimate by.
	table *router.Table
	app   string
	sum   decimal.Decimal
}

// newEstimate returns one that stays empty unless a configuration has prices.
func newEstimate(cfg *config.Config, app string) (estimate, error) {
	if !slices.ContainsFunc(slices.Collect(maps.Values(cfg.Providers)), func(p config.Provider) bool { return p.Prices != nil }) {
		return estimate{}, nil
	}
	all, err := adapters.Offline(cfg)
	if err != nil {
		return estimate{}, exitError{exitUsage, err}
	}
	return estimate{Cost: "0", Currency: cfg.Currency, table: adapters.Table(cfg, all), app: app}, nil
}

func (e *estimate) price(job message.Job) {
	if e.table == nil {
		return
	}
	if e.app != "" {
		job.App = e.app
	}
	var choice router.Choice
	decision, refusal := e.table.Route(job)
	if refusal == nil {
		choice, refusal = e.table.Choose(decision.Apply(job), time.Time{}, decision.Providers, func(string) bool { return true })
	}
	if refusal != nil {
		e.Unroutable++
		return
	}
	cost, priced := e.table.Accounts[choice.Provider].Cost(job.To, choice.Shape.Parts)
	sum, err := e.sum.Add(cost)
	if !priced || err != nil {
		e.Unpriced++
		return
	}
	e.sum, e.Cost = sum, message.Amount(sum.Trim(0).String())
}

func (e estimate) costLines() []string {
	if e.table == nil {
		return nil
	}
	lines := []string{"estimated cost: " + money(e.Cost, e.Currency)}
	if e.Unpriced > 0 {
		lines = append(lines, "not in the estimate: "+count(e.Unpriced, "message")+" without a price")
	}
	if e.Unroutable > 0 {
		lines = append(lines, "not in the estimate: "+count(e.Unroutable, "message")+" that no provider would take")
	}
	return lines
}
