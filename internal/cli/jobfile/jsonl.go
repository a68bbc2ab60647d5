package jobfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// maxRowSize bounds a row, which may hold more than its job.
const maxRowSize = 1 << 20

func jsonRecords(in io.Reader, all templates) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		lines := bufio.NewScanner(in)
		lines.Buffer(nil, maxRowSize)
		n := 1
		for ; lines.Scan(); n++ {
			line := bytes.TrimSpace(lines.Bytes())
			if len(line) == 0 {
				continue
			}
			if string(line) == "{" {
				yield(record{}, fmt.Errorf("line %d starts an object that spans lines; JSON Lines has one a line, and jq -c converts it", n))
				return
			}
			job, err := fillJSON(line, all)
			if !yield(record{n, job, err}, nil) {
				return
			}
		}
		if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(record{}, fmt.Errorf("line %d is longer than %d MiB", n, maxRowSize>>20))
		} else if err != nil {
			yield(record{}, err)
		}
	}
}

// fillJSON applies the templates to a line. With a template for the text, a line
// is a record that may hold any data; without, it is a job and as strict as any.
func fillJSON(line []byte, all templates) ([]byte, error) {
	if len(all) == 0 {
		return line, nil
	}
	var members map[string]jsontext.Value
	if json.Unmarshal(line, &members) != nil {
		return nil, errors.New("is not one valid JSON object with unique names")
	}

	cells := map[string]string{}
	object := []byte("{")
	for _, name := range slices.Sorted(maps.Keys(members)) {
		value := members[name]
		cells[fold(name)] = cellOf(value)
		switch {
		case all[name] != nil:
		case slices.Contains(jobFields, name), all["text"] == nil && !all.use(name):
			object, _ = jsontext.AppendQuote(object, name) // Unmarshal has checked its UTF-8
			object = append(append(append(object, ':'), value...), ',')
		case !all.use(name):
			if err := checkSpelling(name); err != nil {
				return nil, err
			}
		}
	}

	fields := Fields{}
	if err := all.fill(fields, func(column string) string { return cells[fold(column)] }); err != nil {
		return nil, err
	}
	object, err := fields.appendTo(object)
	if err != nil {
		return nil, err
	}
	return closeObject(object), nil
}

// cellOf returns a value as a template shows it, a number as it was written.
func cellOf(value jsontext.Value) string {
	switch value.Kind() {
	case 'n':
		return ""
	case '"':
		text, _ := jsontext.AppendUnquote(nil, value)
		return string(text)
	default:
		return string(value)
	}
}
