package store

import (
	"github.com/govalues/decimal"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/metrics"
)

// charge is what one event adds to its job's cost.
type charge struct {
	metrics       *metrics.Set
	provider, app string
	amount        float64
}

// charge returns nil if the next event costs nothing more.
func (e Events) charge(before, next *job.State) *charge {
	if next.Cost == before.Cost {
		return nil
	}
	paid, _ := decimal.Parse(string(before.Cost)) // 0 if there is none
	cost, _ := decimal.Parse(string(next.Cost))
	more, _ := cost.Sub(paid)
	amount, _ := more.Float64()
	return &charge{e.s.metrics, next.Provider, next.App, max(amount, 0)}
}

func (c *charge) count() {
	if c != nil {
		c.metrics.Cost.WithLabelValues(c.provider).Add(c.amount)
		c.metrics.Apps.AddCost(c.app, c.amount)
	}
}
