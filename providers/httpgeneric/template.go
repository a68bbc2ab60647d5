package httpgeneric

import (
	"fmt"
	"strings"

	"github.com/smsq-io/smsq/providers"
)

// template is a text with placeholders, whose values are escaped for one syntax.
type template struct {
	key    string // in the configuration
	syntax syntax
	// literals has one element more than holes, which lie between them.
	literals []string
	holes    []placeholder
}

func parseTemplate(key, source string, in syntax, ps placeholders) (template, error) {
	t := template{key: key, syntax: in}
	for {
		literal, rest, opens := strings.Cut(source, "{{")
		t.literals = append(t.literals, literal)
		if !opens {
			break
		}
		inside, after, closes := strings.Cut(rest, "}}")
		if !closes || strings.Contains(inside, "}") {
			return t, fmt.Errorf("%s: placeholder %d has no closing }}", key, len(t.literals))
		}
		hole, err := ps.find(inside)
		if err != nil {
			return t, fmt.Errorf("%s: %w", key, err)
		}
		t.holes, source = append(t.holes, hole), after
	}
	for i := range len(placeholder{}.samples) {
		if err := in.check(t.sample(i)); err != nil {
			return t, fmt.Errorf("%s: %w", key, err)
		}
	}
	return t, nil
}

func (t template) render(s providers.Submit) string {
	return t.fill(func(p placeholder) string { return p.value(s) })
}

func (t template) sample(i int) string {
	return t.fill(func(p placeholder) string { return p.samples[i] })
}

func (t template) fill(value func(placeholder) string) string {
	var b strings.Builder
	for i, literal := range t.literals {
		b.WriteString(literal)
		if i < len(t.holes) {
			b.WriteString(t.syntax.escape(value(t.holes[i])))
		}
	}
	return b.String()
}

// misfit returns the name of a placeholder whose value the syntax cannot carry.
func (t template) misfit(s providers.Submit) (name string, found bool) {
	for _, hole := range t.holes {
		if t.syntax.fits != nil && !t.syntax.fits(hole.value(s)) {
			return hole.name, true
		}
	}
	return "", false
}
