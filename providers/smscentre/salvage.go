package smscentre

import (
	"bytes"
	"html"
	"regexp"
	"slices"
)

// The platform may put a subscriber's text into the list unescaped. So the list is cut
// up by its own tags, and whatever else looks like markup is taken as text.
var (
	listStart    = regexp.MustCompile(`<messages(?:\s[^<>]*[^/<>]|\s)?>`)
	messageStart = regexp.MustCompile(`<message(?:\s+\w+\s*=|>)`)
	startTag     = regexp.MustCompile(`\A<message(?:\s+[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'<>/]+))*\s*(/?)>`)
	endTag       = []byte("</message>")
	markup       = regexp.MustCompile(`(?s)<!\[CDATA\[.*?\]\]>|[<>]`)
)

// cutMessages takes the content of <messages> out of an answer.
func cutMessages(body []byte) (rest, list []byte) {
	start, end := listStart.FindIndex(body), bytes.LastIndex(body, []byte("</messages>"))
	if start == nil || end < start[1] {
		return body, nil
	}
	return slices.Concat(body[:start[1]], body[end:]), body[start[1]:end]
}

// readMessages reads each message by itself, so that one which is beyond saving costs no other.
func readMessages(list []byte) (messages []received, skipped int) {
	starts := messageStart.FindAllIndex(list, -1)
	for i := 0; i < len(starts); i++ {
		from := starts[i][0]
		piece := func() []byte {
			if i+1 < len(starts) {
				return list[starts[i][0]:starts[i+1][0]]
			}
			return list[starts[i][0]:]
		}
		tag := startTag.FindSubmatch(piece())
		if tag == nil {
			skipped++
			continue
		}
		element := tag[0]
		if selfClosing := len(tag[1]) > 0; !selfClosing {
			// Until its end tag, what looks like the next message is still its text.
			for i+1 < len(starts) && !bytes.Contains(piece(), endTag) {
				i++
			}
			from += len(element)
			end := starts[i][0] + bytes.LastIndex(piece(), endTag)
			if end < max(from, starts[i][0]) {
				skipped++
				continue
			}
			element = slices.Concat(element, markup.ReplaceAllFunc(list[from:end], escape), endTag)
		}
		var m received
		if unmarshal(element, &m) != nil {
			skipped++
			continue
		}
		messages = append(messages, m)
	}
	return messages, skipped
}

// escape escapes a bracket, and leaves a CDATA section as it is.
func escape(found []byte) []byte {
	if len(found) > 1 {
		return found
	}
	return []byte(html.EscapeString(string(found)))
}
