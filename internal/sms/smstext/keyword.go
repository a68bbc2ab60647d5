package smstext

import (
	"slices"
	"strings"
	"unicode"
)

// IsKeyword reports whether a text is one of the words and nothing else, but for
// case, spaces and punctuation. "Stop by tomorrow" is no request to stop.
func IsKeyword(text string, words []string) bool {
	bare := func(s string) string {
		return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), " ")
	}
	text = bare(text)
	return text != "" && slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(text, bare(word)) })
}
