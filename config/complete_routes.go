package config

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/internal/sms/hours"
	"github.com/smsq-io/smsq/message"
)

func (l *loader) completeRoutes(c *Config) {
	senders := 0
	for _, p := range c.Providers {
		if p.sends() {
			senders++
		}
	}
	if senders > 1 && len(c.Routes) == 0 {
		l.lines["routes"] = max(l.lines["routes"], l.lines["providers"])
		l.fail("routes", "is required to choose among %d sending providers", senders)
	}

	catchAll := 0 // its line
	for i := range c.Routes {
		k, r := key("routes").item(i), &c.Routes[i]
		l.checkRouteProviders(k, r, c.Providers)
		l.checkChoose(k, r, c.Providers)
		if _, err := hours.Parse(r.Hours); err != nil && l.has(k.child("hours")) {
			l.fail(k.child("hours"), "%v", err)
		}
		if r.ResendUndelivered && len(r.Providers) == 1 {
			l.fail(k.child("resend_undelivered"), "needs a second provider to resend through")
		}
		if catchAll != 0 {
			l.fail(k, "can never match, because the route on line %d takes every job", catchAll)
		}
		if conditions := l.completeConditions(k, r.Conditions(), c.Apps); conditions == 0 && !l.misspelt(k) {
			catchAll = l.lines[k]
		}
	}
}

// misspelt reports whether a route has an unknown key, which may be its condition.
func (l *loader) misspelt(route key) bool {
	return slices.ContainsFunc(l.faults, func(f fault) bool { return f.key.parent() == route && !l.failed[f.key] })
}

var numberPrefix = regexp.MustCompile(`^\+[1-9]\d{0,14}$`)

// completeConditions spells conditions as jobs do, in their lists, and counts them.
func (l *loader) completeConditions(k key, r Conditions, apps map[string]App) (conditions int) {
	for i, name := range r.App {
		l.knownApp(k.child("app").item(i), name, apps)
	}
	for i, prefix := range r.Prefix {
		if r.Prefix[i] = "+" + strings.TrimPrefix(prefix, "+"); !numberPrefix.MatchString(r.Prefix[i]) {
			l.fail(k.child("prefix").item(i), "must be the first digits of an international number, such as +7701")
		}
	}
	for i := range r.Country {
		l.country(k.child("country").item(i), &r.Country[i])
	}
	for i := range r.Priority {
		l.priority(k.child("priority").item(i), &r.Priority[i])
	}

	for name, values := range map[string]int{
		"prefix": len(r.Prefix), "country": len(r.Country), "from": len(r.From), "tag": len(r.Tag), "priority": len(r.Priority),
		"app": len(r.App),
	} {
		if l.has(k.child(name)) {
			conditions++
			if values == 0 {
				l.fail(k.child(name), "is empty; remove it to match every job")
			}
		}
	}
	return conditions
}

// priority takes a name, or a level from 0 to 3.
func (l *loader) priority(k key, p *message.Priority) {
	levels := []message.Priority{message.Bulk, message.Normal, message.High, message.Urgent}
	if level, err := strconv.Atoi(string(*p)); err == nil && level >= 0 && level < len(levels) {
		*p = levels[level]
	}
	l.required(k, string(*p))
	choose(l, k, p, levels...)
}

func (l *loader) checkRouteProviders(k key, r *Route, known map[string]Provider) {
	if len(r.Providers) == 0 {
		l.fail(k.child("providers"), "is required")
	}
	for i, name := range r.Providers {
		at := k.child("providers").item(i)
		switch p, ok := known[name]; {
		case !ok:
			l.fail(at, "is not among the providers%s", suggest(name, slices.Collect(maps.Keys(known))))
		case !p.sends():
			l.fail(at, "%s is of the type %s, which does not send", name, p.Type)
		case slices.Index(r.Providers, name) < i:
			l.fail(at, "names %s twice", name)
		}
	}

	total := 0
	for name, weight := range r.Weights {
		total += weight
		if !slices.Contains(r.Providers, name) {
			l.fail(k.child("weights").child(name), "is not among this route's providers%s", suggest(name, r.Providers))
		}
	}
	if len(r.Weights) > 0 && total == 0 {
		l.fail(k.child("weights"), "needs a weight above 0")
	}
}

// checkChoose refuses a way to choose that would have nothing to go by.
func (l *loader) checkChoose(k key, r *Route, known map[string]Provider) {
	oneOf(l, k.child("choose"), r.Choose, ChooseOrder, ChooseCheapest, ChooseBest)
	priced := func(name string) bool { return l.has(key("providers").child(name).child("prices")) }
	measured := func(name string) bool { return known[name].Receipts }
	unknown := func(name string) bool { return known[name].Window == 0 } // which has a fault of its own
	switch {
	case r.Choose != ChooseCheapest && r.Choose != ChooseBest || slices.ContainsFunc(r.Providers, unknown):
	case len(r.Weights) > 0:
		l.fail(k.child("weights"), "cannot be combined with choose: %s, which picks the first provider itself", r.Choose)
	case r.Choose == ChooseCheapest && !slices.ContainsFunc(r.Providers, priced):
		l.fail(k.child("choose"), "cheapest needs prices, and none of this route's providers has any")
	case r.Choose == ChooseBest && !slices.ContainsFunc(r.Providers, measured):
		l.fail(k.child("choose"), "best needs receipts, and none of this route's providers has them")
	}
}
