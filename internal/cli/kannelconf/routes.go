package kannelconf

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
)

// maxRoutingWork bounds the product of links, prefixes and kinds of user.
const maxRoutingWork = 5_000_000

// route is one of smsq's. Without prefixes it takes every number.
type route struct {
	comment     string
	apps        []string
	tag         string
	prefixes    []string
	choice      choice
	defaultFrom string
}

// choice is where Kannel would send a message: to any of the first at random, and while
// they are all down to the others.
type choice struct{ first, others []*provider }

func (c choice) none() bool { return len(c.first) == 0 }

func (c choice) equal(o choice) bool {
	return slices.Equal(c.first, o.first) && slices.Equal(c.others, o.others)
}

// audience is the apps whose jobs are routed alike.
type audience struct {
	hint, sender string
	apps         []*app
}

func (c *converter) audiences() (all []*audience) {
	for _, a := range c.apps {
		i := slices.IndexFunc(all, func(o *audience) bool { return o.hint == a.hint.text() && o.sender == a.sender })
		if i < 0 {
			i, all = len(all), append(all, &audience{hint: a.hint.text(), sender: a.sender})
		}
		all[i].apps = append(all[i].apps, a)
	}
	return all
}

// buildRoutes writes routes for the apps that have a hint or a sender of their own, and
// then those for all other jobs.
func (c *converter) buildRoutes() error {
	audiences, listed := c.audiences(), prefixes{"": true}
	for _, p := range c.providers {
		for _, set := range []prefixes{p.rules.allowed, p.rules.denied, p.rules.preferred} {
			maps.Copy(listed, set)
		}
	}
	if (len(audiences)+1)*len(c.providers)*len(listed) > maxRoutingWork {
		return errors.New("there are too many links, prefixes and users with a link of their own to work out the routes")
	}

	common := planFor(c.providers, "", listed)
	var ordinary []string // the apps that take the common routes
	fenced := false       // whether those must be kept from other apps
	for _, a := range audiences {
		plan, names := planFor(c.providers, a.hint, listed), appNames(a.apps)
		if a.sender == "" && maps.EqualFunc(plan, common, choice.equal) {
			ordinary = append(ordinary, names...)
			continue
		}
		routes := plan.routes()
		for i := range routes {
			routes[i].apps, routes[i].defaultFrom = names, a.sender
		}
		if len(routes) > 0 && a.hint != "" {
			routes[0].comment = "What Kannel did for the smsc-id " + quoted([]string{a.hint}) + "."
		}
		for _, app := range a.apps {
			if len(routes) == 0 {
				c.note(app.hint, Warning, "no imported link takes this smsc-id, so the app %s has no route", app.name)
			}
		}
		c.routes = append(c.routes, routes...)
		fenced = fenced || plan.refusesMoreThan(common)
	}
	c.addCommonRoutes(common.routes(), fenced, ordinary)
	return nil
}

func (c *converter) addCommonRoutes(routes []route, fenced bool, ordinary []string) {
	switch {
	case len(routes) == 0, fenced && ordinary == nil:
	case fenced:
		for i := range routes {
			routes[i].apps = ordinary
		}
		routes[0].comment = "These name their apps, since Kannel kept other users from these links."
		c.routes = append(c.routes, routes...)
	default:
		if c.routes != nil {
			routes[0].comment = "All other jobs."
		}
		c.routes = append(c.routes, routes...)
	}
	// Without a route, smsq would send everything through a lone provider, and refuse several.
	if c.routes == nil && c.providers != nil {
		for _, p := range c.providers {
			c.routes = append(c.routes, route{tag: p.name, choice: choice{first: []*provider{p}}})
		}
		c.routes[0].comment = "No link took a message that did not ask for it. So a job must name its provider, " +
			"as smsc= does in a request, or have one of these tags."
	}
}

// plan has the choice for each prefix that any link lists, and for "". A number gets
// that of the longest which it starts with.
type plan map[string]choice

func planFor(providers []*provider, hint string, listed prefixes) plan {
	byHint := make([]standing, len(providers))
	for i, p := range providers {
		byHint[i] = p.rules.byHint(hint)
	}
	result := plan{}
	for prefix := range listed {
		var c choice
		for i, p := range providers {
			switch byNumber := p.rules.byNumber(prefix); {
			case min(byHint[i], byNumber) == refused:
			case max(byHint[i], byNumber) == preferred:
				c.first = append(c.first, p)
			default:
				c.others = append(c.others, p)
			}
		}
		if c.none() {
			c = choice{first: c.others}
		}
		result[prefix] = c
	}
	return result
}

func (p plan) refusesMoreThan(other plan) bool {
	for prefix, c := range p {
		if c.none() && !other[prefix].none() {
			return true
		}
	}
	return false
}

// rung is a prefix that needs a route. Its depth counts the shorter ones that it must precede.
type rung struct {
	prefix string
	depth  int
	choice choice
}

// rungs walks the digits of the plan's prefixes. A route cannot refuse, so a prefix with
// refused numbers below it gets no route, and is split into its ten next digits.
func (p plan) rungs() (all []rung) {
	branches, holed := prefixes{}, prefixes{}
	for prefix, c := range p {
		for n := range len(prefix) {
			branches[prefix[:n]] = true
			holed[prefix[:n]] = holed[prefix[:n]] || c.none()
		}
	}
	// wanted is what the plan says of the prefix, and given what the routes so far say.
	var walk func(prefix string, wanted, given choice, depth int)
	walk = func(prefix string, wanted, given choice, depth int) {
		if c, ok := p[prefix]; ok {
			wanted = c
		}
		if !holed[prefix] && !wanted.equal(given) {
			all = append(all, rung{prefix, depth, wanted})
			given, depth = wanted, depth+1
		}
		if !branches[prefix] {
			return
		}
		for digit := '0'; digit <= '9'; digit++ {
			if next := prefix + string(digit); next != "0" {
				walk(next, wanted, given, depth)
			}
		}
	}
	walk("", choice{}, choice{}, 0)
	return all
}

// routes gathers the rungs of one depth and choice, the deepest first.
func (p plan) routes() (all []route) {
	type kind struct {
		depth         int
		first, others string
	}
	index := map[kind]int{}
	rungs := p.rungs()
	slices.SortStableFunc(rungs, func(a, b rung) int { return cmp.Compare(b.depth, a.depth) })
	for _, r := range rungs {
		k := kind{r.depth, strings.Join(providerNames(r.choice.first), " "), strings.Join(providerNames(r.choice.others), " ")}
		if _, ok := index[k]; !ok {
			index[k], all = len(all), append(all, route{choice: r.choice})
		}
		if r.prefix != "" {
			all[index[k]].prefixes = append(all[index[k]].prefixes, "+"+r.prefix)
		}
	}
	return all
}

func providerNames(providers []*provider) (names []string) {
	for _, p := range providers {
		names = append(names, p.name)
	}
	return names
}

func appNames(apps []*app) (names []string) {
	for _, a := range apps {
		names = append(names, a.name)
	}
	return names
}
