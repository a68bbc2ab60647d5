package jobfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
)

// csvSamples splits the start of a file with each delimiter.
func csvSamples(head []byte) (samples []sample) {
	if len(head) == headSize {
		head = head[:bytes.LastIndexByte(head, '\n')+1]
	}
	for _, delimiter := range ",;\t|" {
		s, _ := sampleOf(csvLines(bytes.NewReader(head), delimiter)) // the head is in memory, and shorter than a row may be
		samples = append(samples, sample{delimiter, s})
	}
	return samples
}

func sampleOf(lines iter.Seq2[line, error]) (first []line, _ error) {
	for l, err := range lines {
		if err != nil || len(first) == sampleRows {
			return first, err
		}
		if l.err == nil && len(l.cells) > 0 {
			first = append(first, l)
		}
	}
	return first, nil
}

// Lazy quoting would accept more, but lets a stray quote swallow the rows after it.
var errQuote = errors.New(`has a stray or unclosed quote; put the whole cell in quotes and write "" for each quote in it`)

func csvLines(in io.Reader, delimiter rune) iter.Seq2[line, error] {
	return func(yield func(line, error) bool) {
		// A quote that never closes would take the rest of the file into one cell.
		bounded := &io.LimitedReader{R: in}
		rows := csv.NewReader(bounded)
		rows.Comma = delimiter
		rows.FieldsPerRecord = -1
		rows.TrimLeadingSpace = delimiter != '\t'
		for l := (line{}); ; {
			bounded.N = maxRowSize
			cells, err := rows.Read()
			syntax, isSyntax := errors.AsType[*csv.ParseError](err)
			switch {
			case bounded.N <= 0:
				yield(line{}, fmt.Errorf("a row after line %d is longer than %d MiB; is a quote left open?", l.n, maxRowSize>>20))
				return
			case errors.Is(err, io.EOF):
				return
			case isSyntax:
				l = line{n: syntax.StartLine, err: errQuote}
			case err != nil:
				yield(line{}, err)
				return
			default:
				l = line{cells: trimRow(cells)}
				l.n, _ = rows.FieldPos(0)
			}
			if !yield(l, nil) {
				return
			}
		}
	}
}
