package kannelconf

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Place is a line of a file.
type Place struct {
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s:%d", p.File, p.Line) }

// setting is one `name = value`.
type setting struct {
	Place
	name, value string
	// order is its position among the settings of all files.
	order int
	// settled says that it was carried over or has a note. The rest get one at the end.
	settled bool
}

// text returns the value of a setting that may be absent.
func (s *setting) text() string {
	if s == nil {
		return ""
	}
	return s.value
}

// items splits a list.
func (s *setting) items() []string {
	return strings.FieldsFunc(s.text(), func(r rune) bool { return r == ';' })
}

// group is the settings between two blank lines.
type group struct {
	settings []*setting
	// byName has the last of each name, which is the one that counts.
	byName map[string]*setting
}

func (g *group) head() *setting { return g.byName["group"] }

func (g *group) kind() string { return g.head().text() }

// peek returns a setting, or nil.
func (g *group) peek(name string) *setting { return g.byName[name] }

// take is peek for a caller that carries the setting over, or gives it a note.
func (g *group) take(name string) *setting {
	s := g.byName[name]
	if s != nil {
		s.settled = true
	}
	return s
}

// Kannel reads numbers with strtol and strtod, which ignore what follows. That is why
// a comment after a number works.
var (
	leadingInteger = regexp.MustCompile(`^\s*[+-]?(0[xX][[:xdigit:]]+|0[0-7]*|\d+)`)
	leadingDecimal = regexp.MustCompile(`^\s*\+?(\d+\.?\d*|\.\d+)`)
)

func integer(s *setting) (int, bool) {
	n, err := strconv.ParseInt(strings.TrimSpace(leadingInteger.FindString(s.text())), 0, 32)
	return int(n), err == nil
}

func decimal(s *setting) (float64, bool) {
	n, err := strconv.ParseFloat(strings.TrimSpace(leadingDecimal.FindString(s.text())), 64)
	return n, err == nil
}

// number takes a setting whose value must lie between least and most.
func (c *converter) number(g *group, name string, least, most int) (int, bool) {
	s := g.take(name)
	n, ok := integer(s)
	if ok = ok && least <= n && n <= most; !ok && s != nil {
		c.note(s, Notice, "is left out, as it is no number from %d to %d", least, most)
	}
	if !ok {
		return 0, false
	}
	return n, true
}

// flag takes a setting that is true or false.
func (c *converter) flag(g *group, name string) bool {
	s := g.take(name)
	switch strings.ToLower(s.text()) {
	case "true", "yes", "on", "1":
		return true
	case "false", "no", "off", "0":
		return false
	}
	if s != nil {
		c.note(s, Notice, "is neither true nor false, and counts as true, as it did in Kannel")
	}
	return s != nil
}

// word takes a setting whose value goes into the configuration as it is.
func (c *converter) word(g *group, name string) string {
	s := g.take(name)
	if !isPrintable(s.text()) {
		c.note(s, Notice, "is left out, as it is not printable text in UTF-8")
		return ""
	}
	return s.text()
}

func isPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) })
}
