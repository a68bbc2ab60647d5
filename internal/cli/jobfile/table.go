package jobfile

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"
)

// records reads the lines below the header.
func (t *table) records(lines iter.Seq2[line, error]) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		for l, err := range lines {
			if err != nil {
				yield(record{}, err)
				return
			}
			if l.n <= t.line || l.err == nil && (len(l.cells) == 0 || slices.Equal(l.cells, t.names)) {
				continue
			}
			rec := record{line: l.n, err: l.err}
			if rec.err == nil {
				rec.err = t.fill(&rec, l)
			}
			if !yield(rec, nil) {
				return
			}
		}
	}
}

// trimRow trims a row's cells, and drops the empty ones at its end.
func trimRow(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' })
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

var errAmongNational = errors.New("to has no country code, like most numbers in the file; a national one needs --region")

// fill turns a row into a job's JSON, or says why it is left out.
func (t *table) fill(rec *record, l line) (err error) {
	if len(l.cells) > len(t.names) && t.delimiter != 0 {
		return fmt.Errorf("has %d cells, and the header %d; a cell that holds %q needs quotes", len(l.cells), len(t.names), t.delimiter)
	}
	if rec.leftOut, err = t.screen(l); rec.leftOut != "" || err != nil {
		return err
	}
	rec.to, err = t.number(l)
	if empty, ok := errors.AsType[noNumberError](err); ok && t.addressBook {
		rec.leftOut = fmt.Sprintf("no number in %q", empty.column)
		return nil
	}
	switch {
	case err != nil, t.numbersOnly:
		return err
	case t.national && mayBeNational(rec.to) && t.isPossible(rec.to):
		return errAmongNational
	}

	fields := Fields{}
	for field, i := range t.fields {
		if err := checkCell(field, l.cell(i)); err != nil {
			return err
		}
		fields[field] = l.cell(i)
	}
	if err := t.templates.fill(fields, t.cellsOf(l)); err != nil {
		return err
	}
	fields["to"], fields["id"], fields["from"] = rec.to, unguard(fields["id"]), unguard(fields["from"])
	for _, i := range t.idFrom {
		rec.idFrom = unguard(l.cell(i))
	}
	object, err := fields.appendTo([]byte("{"))
	if err != nil {
		return err
	}
	rec.job = closeObject(object)
	return nil
}

func (t *table) cellsOf(l line) func(name string) string {
	return func(name string) string { return l.cell(t.columns[name]) }
}

// screen returns why a row is not meant to be sent, or "".
func (t *table) screen(l line) (leftOut string, err error) {
	if l.hidden {
		return "hidden in the sheet", nil
	}
	if leftOut = t.unmet(t.cellsOf(l)); leftOut != "" {
		return leftOut, nil
	}
	for _, c := range t.consents {
		if leftOut, err = judgeConsent(c.consent, t.names[c.column], l.cell(c.column)); leftOut != "" || err != nil {
			return leftOut, err
		}
	}
	for _, i := range t.sendTimes {
		if l.cell(i) != "" {
			return "", sendTimeError(t.names[i])
		}
	}
	return "", nil
}

// number returns a row's recipient as it is written, unless a column gives its country.
func (t *table) number(l line) (string, error) {
	number, err := t.writtenNumber(l)
	if err != nil || len(t.country) == 0 {
		return number, err
	}
	return inCountry(number, t.names[t.country[0]], l.cell(t.country[0]))
}

func (t *table) writtenNumber(l line) (string, error) {
	i, ok := t.fields["to"]
	if !ok {
		number, err := t.templates["to"].expand("to", t.cellsOf(l))
		return numberIn(number), err
	}
	if l.cell(i) == "" {
		return "", noNumberError{t.label(i)}
	}
	return numberIn(l.cell(i)), checkCell("to", l.cell(i))
}

type noNumberError struct{ column string }

func (e noNumberError) Error() string { return e.column + " is empty, so the row has no number" }
