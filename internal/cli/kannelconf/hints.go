package kannelconf

import (
	"cmp"
	"slices"
)

// checkHints notes what routes cannot say. To Kannel a request's smsc= is a hint that
// each link's rules judge. To smsq it is a provider's name, which skips the routes, or
// else nothing.
func (c *converter) checkHints() {
	isProvider := map[string]bool{}
	for _, p := range c.providers {
		isProvider[p.name] = true
	}
	for _, p := range c.providers {
		l := p.first()
		for _, s := range []*setting{p.rules.allowedIDs, p.rules.preferredIDs} {
			if others := slices.DeleteFunc(s.items(), func(id string) bool { return id == p.name }); len(others) > 0 {
				c.note(s, Warning, "a request whose smsc= is %s no longer picks this link; it must say %s", quoted(others), p.name)
			}
		}
		denied := slices.DeleteFunc(p.rules.deniedIDs.items(), func(id string) bool { return isProvider[id] && id != p.name })
		if len(denied) > 0 {
			c.note(p.rules.deniedIDs, Warning, "a request whose smsc= is %s is no longer kept from this link", quoted(denied))
		}
		for _, name := range []string{"allowed-smsc-id-regex", "denied-smsc-id-regex"} {
			c.note(l.peek(name), Warning, "holds for users' forced-smsc and default-smsc, but no longer for a request's smsc=, which must be a provider's name")
		}
		c.note(cmp.Or(l.peek("denied-prefix"), l.peek("allowed-prefix")), Warning,
			"is in the routes, but a request with smsc=%s skips them and reaches any number", p.name)
	}
	for _, a := range c.apps {
		if a.sender != "" {
			c.note(a.group.peek("default-sender"), Notice, "holds only for jobs that take a route; one whose smsc= names a provider gets that provider's from")
		}
		if a.hint != nil && a.hint.name == "forced-smsc" && len(c.providers) > 1 {
			c.note(a.hint, Warning, "is in the routes, but a request whose smsc= names another provider now goes through that one")
		}
	}
}
