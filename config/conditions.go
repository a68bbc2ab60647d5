package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/message"
)

// Conditions pick the jobs of a route or a limit. A job must meet each one that has
// values, by any of them.
type Conditions struct {
	Prefix   []string           `yaml:"prefix"`  // "+7701"
	Country  []string           `yaml:"country"` // "KZ"
	From     []string           `yaml:"from"`
	Tag      []string           `yaml:"tag"`
	Priority []message.Priority `yaml:"priority"`
	App      []string           `yaml:"app"`
}

// Conditions returns the route's, which share its lists.
func (r *Route) Conditions() Conditions {
	return Conditions{r.Prefix, r.Country, r.From, r.Tag, r.Priority, r.App}
}

// Match reports whether a job meets the conditions.
func (c Conditions) Match(job message.Job) bool {
	return allows(c.Prefix, func(prefix string) bool { return strings.HasPrefix(job.To, prefix) }) &&
		allows(c.From, func(from string) bool { return from == job.From }) &&
		allows(c.App, func(app string) bool { return app == job.App }) &&
		allows(c.Tag, func(tag string) bool { return tag == job.Tag }) &&
		allows(c.Priority, func(p message.Priority) bool { return p.Level() == job.Priority.Level() }) &&
		(len(c.Country) == 0 || slices.Contains(c.Country, phone.Country(job.To)))
}

// allows reports whether a condition is absent or met.
func allows[T any](values []T, meets func(T) bool) bool {
	return len(values) == 0 || slices.ContainsFunc(values, meets)
}

// spelling returns the same text for the same conditions, in whatever order their values are.
func (c Conditions) spelling() string {
	return spell("prefix", c.Prefix) + spell("country", c.Country) + spell("from", c.From) +
		spell("tag", c.Tag) + spell("priority", c.Priority) + spell("app", c.App)
}

func spell[T ~string](name string, values []T) string {
	if len(values) == 0 {
		return ""
	}
	return fmt.Sprintf(" %s%q", name, slices.Compact(slices.Sorted(slices.Values(values))))
}
