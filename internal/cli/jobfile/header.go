package jobfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// header says how to read a table.
type header struct {
	delimiter rune
	line      int // 0 for a bare list of numbers
	names     []string
	fields    map[string]int // a job's field to its column
	columns   map[string]int // a template's name to its column
}

// synonyms name a field's column where no column has the field's own name.
var synonyms = map[string][]string{
	"to":   {"phone", "phonenumber", "mobile", "mobilenumber", "mobilephone", "msisdn", "tel", "telephone", "телефон"},
	"text": {"message", "body", "текст", "сообщение"},
}

// maxTitleRows is how many rows may come before the header.
const maxTitleRows = 20

// findHeader tries each delimiter on the first rows. The header is the row that
// names the most of the needed columns; of two such, the wider, then the earlier.
func findHeader(head []byte, all templates) (*header, error) {
	var best, first *header
	bestScore := -1
	for _, delimiter := range ",;\t|" {
		rows := newCSVReader(bytes.NewReader(head), delimiter)
		for range maxTitleRows + 1 {
			cells, err := readRow(rows)
			if errors.Is(err, io.EOF) {
				break
			}
			if err != nil || len(cells) == 0 {
				continue
			}
			h := &header{delimiter: delimiter, names: cells}
			h.line, _ = rows.FieldPos(0)
			if first == nil {
				first = h
			}
			score := h.score(all)
			if score > bestScore || score == bestScore && len(cells) > len(best.names) && (score > 0 || h.line == best.line) {
				best, bestScore = h, score
			}
		}
	}
	switch {
	case best == nil:
		return nil, errors.New("the file has no header row")
	case bestScore == 0 && len(best.names) == 1 && bareNumber.MatchString(first.names[0]):
		best = &header{delimiter: ',', names: []string{"to"}}
	}
	if err := best.bind(all); err != nil {
		return nil, fmt.Errorf("line %d: %w", max(best.line, 1), err)
	}
	return best, nil
}

var bareNumber = regexp.MustCompile(`^[+(]*\d[\d ().-]{5,}$`)

func (h *header) score(all templates) (found int) {
	for _, field := range []string{"to", "text"} {
		if all[field] == nil && len(h.columnsOf(field)) > 0 {
			found++
		}
	}
	for _, name := range all.columns() {
		if len(h.find(fold(name))) > 0 {
			found++
		}
	}
	return found
}

// find returns the columns that have one of the folded names.
func (h *header) find(names ...string) (columns []int) {
	for i, name := range h.names {
		if slices.Contains(names, fold(name)) {
			columns = append(columns, i)
		}
	}
	return columns
}

func (h *header) columnsOf(field string) []int {
	if columns := h.find(fold(field)); len(columns) > 0 {
		return columns
	}
	return h.find(synonyms[field]...)
}

// bind gives each field and each template's name exactly one column.
func (h *header) bind(all templates) error {
	h.fields, h.columns = map[string]int{}, map[string]int{}
	for _, field := range jobFields {
		switch columns := h.columnsOf(field); {
		case all[field] != nil:
		case len(columns) == 1:
			h.fields[field] = columns[0]
		case len(columns) > 1:
			return fmt.Errorf("both %q and %q could be the column %s; rename one", h.names[columns[0]], h.names[columns[1]], field)
		case field == "to", field == "text":
			return fmt.Errorf("no column is named %s or %s; name one so, or give --%s '{{column}}' (%s)", field, synonyms[field][0], field, h.describe())
		}
	}
	for _, name := range all.columns() {
		columns := h.find(fold(name))
		if len(columns) != 1 {
			return fmt.Errorf("{{%s}} needs one column of that name, and there are %d (%s)", name, len(columns), h.describe())
		}
		h.columns[name] = columns[0]
	}
	for _, name := range h.names {
		isField := slices.ContainsFunc(jobFields, func(field string) bool { return fold(field) == fold(name) })
		if err := checkSpelling(name); err != nil && !isField && !all.use(name) {
			return err
		}
	}
	return nil
}

// describe lists the columns, unless the row is data, which stays out of errors.
func (h *header) describe() string {
	if slices.ContainsFunc(h.names, bareNumber.MatchString) || h.line == 0 {
		return "the file seems to have no header row"
	}
	return fmt.Sprintf("the columns are: %.200s", strings.Join(h.names, ", "))
}
