package kannelconf

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// The text is written by hand, since a YAML library keeps neither blank lines nor
// keys that are commented out.

// entry is a key with its value in YAML.
type entry struct{ key, value string }

type entries []entry

func (all *entries) add(key, value string) { *all = append(*all, entry{key, value}) }

func (all entries) get(key string) string {
	for _, e := range all {
		if e.key == key {
			return e.value
		}
	}
	return ""
}

func (all entries) flow() string {
	pairs := make([]string, len(all))
	for i, e := range all {
		pairs[i] = e.key + ": " + e.value
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}

var (
	plainScalar = regexp.MustCompile(`^[A-Za-z/][\w./-]*$`)
	notText     = regexp.MustCompile(`^(?i)(null|true|false|yes|no|on|off)$`)
)

// scalar writes text, which is valid UTF-8, so that smsq reads it back as it is.
func scalar(text string) string {
	if plainScalar.MatchString(text) && !notText.MatchString(text) {
		return text
	}
	return strconv.Quote(strings.ReplaceAll(text, "${", "$${"))
}

func list(items []string) string {
	written := make([]string, len(items))
	for i, item := range items {
		written[i] = scalar(item)
	}
	return "[" + strings.Join(written, ", ") + "]"
}

func oneOrList(items []string) string {
	if len(items) == 1 {
		return scalar(items[0])
	}
	return list(items)
}

// quoted names the first few items, for a note.
func quoted(items []string) string {
	const most = 5
	var written []string
	for _, item := range items[:min(len(items), most)] {
		written = append(written, fmt.Sprintf("%.48q", item))
	}
	if len(items) > most {
		written = append(written, fmt.Sprintf("%d more", len(items)-most))
	}
	return strings.Join(written, " or ")
}

const width = 100

type page struct{ bytes.Buffer }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

// wrap writes words after first, and starts each further line with next.
func (p *page) wrap(first, next string, words []string) {
	line := first + words[0]
	for _, word := range words[1:] {
		if len(line)+1+len(word) > width {
			p.line("%s", line)
			line = next + word
		} else {
			line += " " + word
		}
	}
	p.line("%s", line)
}

func (p *page) comment(indent, text string) {
	p.wrap(indent+"# ", indent+"# ", words(text))
}

// item writes a comment that is one of a list.
func (p *page) item(text string) { p.wrap("# - ", "#   ", words(text)) }

// words splits a comment, and takes out what could end it. A file's name may hold anything.
func words(text string) []string {
	return strings.Fields(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return '?'
		}
		return r
	}, text))
}

func (p *page) entries(indent string, all entries) {
	for _, e := range all {
		p.line("%s%s: %s", indent, e.key, e.value)
	}
}
