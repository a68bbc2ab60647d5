package jobfile

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Layout says how a file is read.
type Layout struct {
	Sheet string `json:"sheet,omitempty"`
	// Encoding is a code page that the file's words gave away.
	Encoding string   `json:"encoding,omitempty"`
	Fields   []Source `json:"fields,omitempty"`
	// Consent names the columns that leave out those who refuse.
	Consent []string `json:"consent,omitempty"`
	// Unheeded names the columns of consent that may be about e-mail, and leave nobody out.
	Unheeded []string `json:"unheeded,omitempty"`
	// Country names the column that gives each number's country.
	Country string `json:"country,omitempty"`
	// Data names the columns that set no field.
	Data []string `json:"data,omitempty"`
}

// Source is where a field comes from: a column, or a flag's template.
type Source struct {
	Field    string `json:"field"`
	Column   string `json:"column,omitempty"`
	Template string `json:"template,omitempty"`
	// PassedOver names other columns of phone numbers.
	PassedOver []string `json:"passed_over,omitempty"`
}

func (r *rules) layout() (l Layout) {
	for _, field := range jobFields {
		if r.templates[field] != nil {
			l.Fields = append(l.Fields, Source{Field: field, Template: r.Fields[field]})
		}
	}
	return l
}

func (t *table) layout() Layout {
	l := t.rules.layout()
	for field, column := range t.fields {
		source := Source{Field: field, Column: t.label(column)}
		if field == "to" {
			for _, i := range t.passedOver {
				source.PassedOver = append(source.PassedOver, t.label(i))
			}
		}
		l.Fields = append(l.Fields, source)
	}
	slices.SortFunc(l.Fields, func(a, b Source) int { return slices.Index(jobFields, a.Field) - slices.Index(jobFields, b.Field) })

	taken := slices.Concat(slices.Collect(maps.Values(t.fields)), t.passedOver)
	for _, c := range t.consents {
		if c.consent != noRefuses || slices.ContainsFunc(t.values(c.column), isAnswer) {
			l.Consent, taken = append(l.Consent, t.label(c.column)), append(taken, c.column)
		}
	}
	for _, i := range t.unheeded {
		l.Unheeded, taken = append(l.Unheeded, t.label(i)), append(taken, i)
	}
	for _, i := range t.country {
		l.Country, taken = t.label(i), append(taken, i)
	}
	for i, name := range t.names {
		if name != "" && !slices.Contains(taken, i) {
			l.Data = append(l.Data, t.label(i))
		}
	}
	return l
}

// Lines words the layout for a person. They hold the file's own text, unescaped.
func (l Layout) Lines() (lines []string) {
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	if l.Sheet != "" {
		add("sheet: %s", quoted(l.Sheet))
	}
	if l.Encoding != "" {
		add("encoding: %s, judging by its words", l.Encoding)
	}
	for _, s := range l.Fields {
		switch {
		case s.Column == "":
			add("%s: %s, from its flag", s.Field, quoted(s.Template))
		case len(s.PassedOver) > 0:
			add("%s: %s, rather than %s", s.Field, quoted(s.Column), quoted(s.PassedOver...))
		default:
			add("%s: %s", s.Field, quoted(s.Column))
		}
	}
	if l.Country != "" {
		add("country of the number: %s", quoted(l.Country))
	}
	if len(l.Consent) > 0 {
		add("consent: %s", quoted(l.Consent...))
	}
	for _, name := range l.Unheeded {
		add("warning: %s may be about e-mail, so it leaves nobody out; if it covers SMS, choose the rows with --where", quoted(name))
	}
	if len(l.Data) > 0 {
		add("only data: %s", quoted(l.Data...))
	}
	return lines
}

func quoted(names ...string) string {
	const most = 12
	var all []string
	for _, name := range names[:min(len(names), most)] {
		all = append(all, fmt.Sprintf(`"%.200s"`, name))
	}
	if len(names) > most {
		all = append(all, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(all, ", ")
}
