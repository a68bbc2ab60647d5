package kannelconf

import (
	"regexp"
	"slices"
)

// routingSettings are those by which Kannel chooses a link.
var routingSettings = []string{
	"allowed-smsc-id", "denied-smsc-id", "preferred-smsc-id", "allowed-smsc-id-regex", "denied-smsc-id-regex",
	"allowed-prefix", "denied-prefix", "preferred-prefix", "allowed-prefix-regex", "denied-prefix-regex", "preferred-prefix-regex",
}

// rules says which messages a link takes in Kannel. They look at a message's number and
// at its hint, which is the smsc-id that it asks for, or "". A hint picks no link by
// itself: it counts only where these rules name it.
type rules struct {
	allowedIDs, deniedIDs, preferredIDs *setting
	allowedPattern, deniedPattern       *regexp.Regexp
	allowed, denied, preferred          prefixes
}

func (c *converter) readRules(g *group) rules {
	return rules{
		allowedIDs: g.take("allowed-smsc-id"), deniedIDs: g.take("denied-smsc-id"), preferredIDs: g.take("preferred-smsc-id"),
		allowedPattern: c.pattern(g, "allowed-smsc-id-regex"), deniedPattern: c.pattern(g, "denied-smsc-id-regex"),
		allowed: c.prefixes(g, "allowed-prefix"), denied: c.prefixes(g, "denied-prefix"), preferred: c.prefixes(g, "preferred-prefix"),
	}
}

func (c *converter) pattern(g *group, name string) *regexp.Regexp {
	s := g.take(name)
	if s == nil {
		return nil
	}
	pattern, err := regexp.CompilePOSIX(s.value)
	if err != nil {
		c.note(s, Warning, "no longer restricts the link, as it cannot be read as a regular expression")
	}
	return pattern
}

// standing is how willing a link is to take a message.
type standing int

const (
	refused standing = iota
	usable
	preferred
)

func (r rules) byHint(hint string) standing {
	names := func(list *setting) bool { return slices.Contains(list.items(), hint) }
	switch {
	case r.allowedIDs != nil && !names(r.allowedIDs), names(r.deniedIDs),
		r.allowedPattern != nil && (hint == "" || !r.allowedPattern.MatchString(hint)),
		r.allowedPattern == nil && r.deniedPattern != nil && hint != "" && r.deniedPattern.MatchString(hint):
		return refused
	case names(r.preferredIDs):
		return preferred
	}
	return usable
}

// byNumber follows a rule that surprises: beside denied-prefix, allowed-prefix only
// lists exceptions to it.
func (r rules) byNumber(digits string) standing {
	switch {
	case !r.allowed.match(digits) && (r.denied.match(digits) || r.allowed != nil && r.denied == nil):
		return refused
	case r.preferred.match(digits):
		return preferred
	}
	return usable
}
