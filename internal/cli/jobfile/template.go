package jobfile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// template is text with {{column}} or {{column|fallback}} in it.
type template []piece

// piece is literal text, then perhaps a placeholder.
type piece struct {
	text     string
	column   string
	fallback string
	optional bool
}

// templates are keyed by the field that they set.
type templates map[string]template

var placeholder = regexp.MustCompile(`\{\{([^{}|]*)(\|[^{}]*)?\}\}`)

func parseTemplates(fields Fields) (templates, error) {
	all := templates{}
	for field, source := range fields {
		var t template
		end := 0
		for _, m := range placeholder.FindAllStringSubmatchIndex(source, -1) {
			p := piece{text: source[end:m[0]], column: strings.TrimSpace(source[m[2]:m[3]]), optional: m[4] >= 0}
			if p.optional {
				p.fallback = strings.TrimSpace(source[m[4]+1 : m[5]])
			}
			if p.column == "" {
				return nil, fmt.Errorf("the template for %s has a {{ }} that names no column", field)
			}
			t, end = append(t, p), m[1]
		}
		t = append(t, piece{text: source[end:]})
		if slices.ContainsFunc(t, func(p piece) bool { return strings.Contains(p.text, "{{") }) {
			return nil, fmt.Errorf("the template for %s has a {{ with no }}", field)
		}
		if (field == "metadata" || field == "tlvs") && len(t) > 1 {
			return nil, fmt.Errorf("%s cannot be a template; give the file a column of that name", field)
		}
		all[field] = t
	}
	return all, nil
}

// columns lists the names that the templates use.
func (all templates) columns() []string {
	var names []string
	for _, t := range all {
		for _, p := range t {
			if p.column != "" {
				names = append(names, p.column)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (all templates) use(name string) bool {
	return slices.ContainsFunc(all.columns(), func(column string) bool { return fold(column) == fold(name) })
}

// fill sets the templates' fields from one row. A cell is never read as a template.
func (all templates) fill(fields Fields, cell func(column string) string) (err error) {
	for _, field := range slices.Sorted(maps.Keys(all)) {
		if fields[field], err = all[field].expand(field, cell); err != nil {
			return err
		}
	}
	return nil
}

func (t template) expand(field string, cell func(column string) string) (string, error) {
	var b strings.Builder
	for _, p := range t {
		b.WriteString(p.text)
		if p.column == "" {
			continue
		}
		value := cell(p.column)
		if err := checkCell(p.column, value); err != nil {
			return "", err
		}
		switch {
		case value != "":
			b.WriteString(value)
		case p.optional:
			b.WriteString(p.fallback)
		case field == "to":
			return "", noNumberError{p.column}
		default:
			return "", fmt.Errorf("%s is empty; {{%s|fallback}} would allow that", p.column, p.column)
		}
	}
	return b.String(), nil
}

// What a spreadsheet saves in place of a long number, and of a formula that failed.
var (
	scientific   = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d$`)
	formulaError = regexp.MustCompile(`^#(N/A|Н/Д|DIV/0!|ДЕЛ/0!|\p{Lu}+[!?])$`)
)

func checkCell(column, value string) error {
	switch {
	case scientific.MatchString(value):
		return fmt.Errorf("%s is in scientific notation, which loses digits; format the column as text", column)
	case formulaError.MatchString(value):
		return fmt.Errorf("%s holds the spreadsheet error %s", column, value)
	}
	return nil
}
