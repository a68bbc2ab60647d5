package kannelconf

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

func (c *converter) print(path string) []byte {
	var p page
	p.comment("", "Made by `smsq import` from "+path+".")
	c.printVariables(&p)
	c.printNotes(&p, Warning, "WARNINGS. These restricted or carried traffic. Settle each before you switch over.")

	if c.region.country != "" {
		p.line("\ndefault_region: %s", scalar(c.region.country))
	} else {
		p.line("\n# Numbers must be international. If applications send national ones, name their country:")
		p.line("# default_region: GB")
	}
	if c.token != "" {
		p.line("\n# The operator's login to the status page and the HTTP API.\nhttp:\n  token: %s", c.token)
	}
	if c.listener != nil {
		p.line("\n# Applications call %s here.\nkannel:", sendsmsPath)
		p.entries("  ", c.listener)
	}
	for i, provider := range c.providers {
		var groups []*group
		for _, l := range slices.Concat(provider.senders, provider.receivers) {
			groups = append(groups, l.group)
		}
		p.member("providers", i, provider.name, groups, provider.keys)
	}
	for i, a := range c.apps {
		p.member("apps", i, a.name, []*group{a.group}, a.keys)
	}
	if c.routes != nil {
		p.line("\n# A job takes the first route that it matches. Providers without a weight are backups.\nroutes:")
	}
	for _, r := range c.routes {
		p.route(r)
	}

	c.printNotes(&p, Notice, "Other differences from Kannel:")
	c.printDropped(&p)
	return p.Bytes()
}

// member writes a section's member number i, which comes from these groups.
func (p *page) member(section string, i int, name string, groups []*group, keys entries) {
	if p.line(""); i == 0 {
		p.line("%s:", section)
	}
	var places []string
	for _, g := range groups {
		places = append(places, g.head().String())
	}
	p.comment("  ", "From "+strings.Join(slices.Compact(places), ", ")+".")
	p.line("  %s:", scalar(name))
	p.entries("    ", keys)
}

func (p *page) route(r route) {
	if r.comment != "" {
		p.comment("  ", r.comment)
	}
	lead := "  - "
	put := func(key, value string) { // only for values whose spaces are all between items
		p.wrap(lead+key+": ", "      ", strings.Fields(value))
		lead = "    "
	}
	if r.apps != nil {
		put("app", list(r.apps))
	}
	if r.tag != "" {
		put("tag", scalar(r.tag))
	}
	if r.prefixes != nil {
		put("prefix", list(r.prefixes))
	}
	put("providers", list(providerNames(slices.Concat(r.choice.first, r.choice.others))))
	if len(r.choice.first) > 1 {
		var weights entries
		for _, provider := range r.choice.first { // Kannel draws among binds
			weights.add(scalar(provider.name), strconv.Itoa(provider.connections))
		}
		put("weights", weights.flow())
	}
	if r.defaultFrom != "" {
		p.line("    default_from: %s", scalar(r.defaultFrom))
	}
}

func (c *converter) printVariables(p *page) {
	if c.variables != nil {
		p.line("#\n# It needs these variables, which `smsq import --env FILE` writes:")
	}
	for _, v := range c.variables {
		if v.From == (Place{}) {
			p.item(v.Name + ": a new secret")
		} else {
			p.item(fmt.Sprintf("%s: from %v", v.Name, v.From))
		}
	}
}

func (c *converter) notesOf(level Level) []Note {
	return slices.DeleteFunc(slices.Clone(c.notes), func(n Note) bool { return n.Level != level })
}

func (c *converter) printNotes(p *page, level Level, title string) {
	for i, n := range c.notesOf(level) {
		if i == 0 {
			p.line("\n# %s", title)
		}
		p.item(n.String())
	}
}

// printDropped lists the settings by their reason.
func (c *converter) printDropped(p *page) {
	var reasons []string
	settings, lastFile := map[string][]string{}, map[string]string{}
	for _, n := range c.notesOf(Dropped) {
		if settings[n.Text] == nil {
			reasons = append(reasons, n.Text)
		}
		place := strconv.Itoa(n.Line)
		if lastFile[n.Text] != n.File {
			place, lastFile[n.Text] = n.Place.String(), n.File
		}
		settings[n.Text] = append(settings[n.Text], fmt.Sprintf("%s (%s)", n.Setting, place))
	}
	for i, reason := range reasons {
		if i == 0 {
			p.line("\n# Not needed here:")
		}
		p.item(strings.Join(settings[reason], ", ") + ": " + reason)
	}
}
