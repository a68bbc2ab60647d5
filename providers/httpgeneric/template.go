package httpgeneric

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// textSample stands for any text when a template is tried out. Unescaped or
// unquoted, it breaks JSON and XML.
const textSample = `x "<&`

// placeholder is what {{name}} stands for.
type placeholder struct {
	name   string
	value  func(providers.Submit) string
	sample string
}

// placeholders holds the placeholders by name.
type placeholders map[string]placeholder

func (ps placeholders) add(name, sample string, value func(providers.Submit) string) {
	ps[name] = placeholder{name: name, value: value, sample: sample}
}

// messagePlaceholders returns those that do not depend on the account.
func messagePlaceholders() placeholders {
	ps := placeholders{}
	ps.add("to", textSample, func(s providers.Submit) string { return s.To })
	ps.add("to_digits", "1", func(s providers.Submit) string { return strings.TrimPrefix(s.To, "+") })
	ps.add("from", textSample, func(s providers.Submit) string { return s.From })
	ps.add("text", textSample, func(s providers.Submit) string { return s.Text })
	ps.add("id", textSample, func(s providers.Submit) string { return s.ID })
	ps.add("ref", textSample, func(s providers.Submit) string { return s.Ref })
	ps.add("tag", textSample, func(s providers.Submit) string { return s.Tag })
	ps.add("parts", "1", func(s providers.Submit) string { return strconv.Itoa(s.Shape.Parts) })
	ps.add("ttl", "1", func(s providers.Submit) string {
		return strconv.Itoa(max(1, int(time.Until(s.Deadline)/time.Second)))
	})
	return ps
}

var encodingChoice = regexp.MustCompile(`^encoding\s+gsm7=(\S*)\s+ucs2=(\S*)$`)

// find reads what stands between the braces.
func (ps placeholders) find(inside string) (placeholder, error) {
	if choice := encodingChoice.FindStringSubmatch(inside); choice != nil {
		return placeholder{name: "encoding", sample: choice[2], value: func(s providers.Submit) string {
			if s.Shape.Encoding == message.GSM7 {
				return choice[1]
			}
			return choice[2]
		}}, nil
	}
	p, known := ps[inside]
	switch {
	case strings.HasPrefix(inside, "encoding"):
		return p, errors.New("give {{encoding}} the provider's two values, as in {{encoding gsm7=0 ucs2=8}}")
	case !known:
		// What follows a slip in the braces may be a secret, so only a word is quoted.
		word := regexp.MustCompile(`^[\w.-]{0,20}`).FindString(inside)
		return p, fmt.Errorf("unknown placeholder {{%s}}; there are encoding, %s", word, strings.Join(slices.Sorted(maps.Keys(ps)), ", "))
	}
	return p, nil
}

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
		hole, err := ps.find(strings.TrimSpace(inside))
		if err != nil {
			return t, fmt.Errorf("%s: %w", key, err)
		}
		t.holes, source = append(t.holes, hole), after
	}
	if err := in.check(t.sample()); err != nil {
		return t, fmt.Errorf("%s: %w", key, err)
	}
	return t, nil
}

func (t template) render(s providers.Submit) string {
	return t.fill(func(p placeholder) string { return p.value(s) })
}

func (t template) sample() string {
	return t.fill(func(p placeholder) string { return p.sample })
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
