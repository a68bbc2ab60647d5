package jobfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"
)

func csvRecords(in io.Reader, head []byte, all templates) (iter.Seq2[record, error], error) {
	h, err := findHeader(head, all)
	if err != nil {
		return nil, err
	}
	return func(yield func(record, error) bool) {
		// A quote that never closes would take the rest of the file into one cell.
		bounded := &io.LimitedReader{R: in}
		rows := newCSVReader(bounded, h.delimiter)
		for line := 0; ; {
			bounded.N = maxRowSize
			cells, err := readRow(rows)
			syntax, isSyntax := errors.AsType[*csv.ParseError](err)
			rec := record{}
			switch {
			case bounded.N <= 0:
				yield(record{}, fmt.Errorf("a row after line %d is longer than %d MiB; is a quote left open?", line, maxRowSize>>20))
				return
			case errors.Is(err, io.EOF):
				return
			case isSyntax:
				line, rec.err = syntax.StartLine, errQuote
			case err != nil:
				yield(record{}, err)
				return
			default:
				if line, _ = rows.FieldPos(0); len(cells) == 0 || h.isRepeatedBy(cells) {
					continue
				}
				rec.job, rec.err = h.fill(cells, all)
			}
			if rec.line = line; line > h.line && !yield(rec, nil) {
				return
			}
		}
	}, nil
}

// Lazy quoting would accept more, but lets a stray quote swallow the rows after it.
var errQuote = errors.New(`has a stray or unclosed quote; put the whole cell in quotes and write "" for each quote in it`)

func newCSVReader(in io.Reader, delimiter rune) *csv.Reader {
	r := csv.NewReader(in)
	r.Comma = delimiter
	r.FieldsPerRecord = -1
	r.TrimLeadingSpace = delimiter != '\t'
	return r
}

// readRow returns a row's cells, trimmed, without the empty ones at its end.
func readRow(r *csv.Reader) ([]string, error) {
	cells, err := r.Read()
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' })
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, err
}

func (h *header) isRepeatedBy(cells []string) bool { return slices.Equal(cells, h.names) }

// fill turns a row into a job's JSON.
func (h *header) fill(cells []string, all templates) ([]byte, error) {
	if len(cells) > len(h.names) {
		return nil, fmt.Errorf("has %d cells, and the header %d; a cell that holds %q needs quotes", len(cells), len(h.names), h.delimiter)
	}
	cells = append(cells, make([]string, len(h.names)-len(cells))...)

	fields := Fields{}
	for field, i := range h.fields {
		if err := checkCell(field, cells[i]); err != nil {
			return nil, err
		}
		fields[field] = cells[i]
	}
	if err := all.fill(fields, func(column string) string { return cells[h.columns[column]] }); err != nil {
		return nil, err
	}
	for _, field := range []string{"id", "to", "from"} {
		fields[field] = unguard(fields[field])
	}
	object, err := fields.appendTo([]byte("{"))
	if err != nil {
		return nil, err
	}
	return closeObject(object), nil
}

// unguard removes what exports put around a number so that a spreadsheet keeps it
// as text: ="+7701…" or '+7701….
func unguard(cell string) string {
	if inner, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(inner, `"`) {
		return strings.TrimSuffix(inner, `"`)
	}
	if len(cell) > 1 && cell[0] == '\'' && strings.IndexByte("+0123456789", cell[1]) >= 0 {
		return cell[1:]
	}
	return cell
}
