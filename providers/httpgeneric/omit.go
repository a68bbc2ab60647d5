package httpgeneric

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// These functions leave the empty values out of a filled template. Values are escaped
// by then, so no text of a job's can pass for structure.

func omitFromForm(filled string) string {
	pairs := slices.DeleteFunc(strings.Split(filled, "&"), func(pair string) bool {
		_, value, isPair := strings.Cut(pair, "=")
		return isPair && value == ""
	})
	return strings.Join(pairs, "&")
}

func omitFromURL(filled string) string {
	address, query, _ := strings.Cut(filled, "?")
	if query = omitFromForm(query); query == "" {
		return address
	}
	return address + "?" + query
}

var (
	emptyAttribute = regexp.MustCompile(`\s+[\w:.-]+=(""|'')`)
	emptyElement   = regexp.MustCompile(`<[\w:.-]+></[\w:.-]+>`)
)

func omitFromXML(filled string) string {
	return emptyElement.ReplaceAllString(emptyAttribute.ReplaceAllString(filled, ""), "")
}

// omitFromJSON drops the members that are empty strings, and the objects that are
// left without any.
func omitFromJSON(filled string) string {
	d := jsontext.NewDecoder(strings.NewReader(filled), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	kept, err := appendKept(make([]byte, 0, len(filled)), d)
	if err != nil { // the template was tried out at start; let the provider judge
		return filled
	}
	return string(kept)
}

var closers = map[jsontext.Kind]jsontext.Kind{'{': '}', '[': ']'}

// appendKept appends the next value, without its empty members.
func appendKept(b []byte, d *jsontext.Decoder) ([]byte, error) {
	kind := d.PeekKind()
	end, nests := closers[kind]
	if !nests {
		value, err := d.ReadValue()
		return append(b, value...), err
	}
	_, err := d.ReadToken()
	b = append(b, byte(kind))
	for first := len(b); err == nil && d.PeekKind() != end; {
		before := len(b)
		if before > first {
			b = append(b, ',')
		}
		if kind == '{' {
			if b, err = appendKept(b, d); err != nil {
				break
			}
			b = append(b, ':')
		}
		start := len(b)
		b, err = appendKept(b, d)
		if value := string(b[start:]); kind == '{' && (value == `""` || value == "{}") {
			b = b[:before]
		}
	}
	if err == nil {
		_, err = d.ReadToken()
	}
	return append(b, byte(end)), err
}
