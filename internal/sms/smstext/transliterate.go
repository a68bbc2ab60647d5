package smstext

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"github.com/smsq-io/smsq/message"
)

// Transliterate folds look-alikes into GSM-7: typographic quotes, dashes and
// spaces, accented Latin letters, and Greek and Cyrillic letters that have a
// Latin twin. If the result would still need UCS-2, or be empty, folding gains
// nothing and the text is returned as it is.
func Transliterate(text string) string {
	if Fits(text, message.GSM7) {
		return text
	}
	var out strings.Builder
	out.Grow(len(text))
	for _, r := range norm.NFC.String(text) {
		if inGSM(r) {
			out.WriteRune(r)
			continue
		}
		folded, ok := fold(r)
		if !ok {
			return text
		}
		out.WriteString(folded)
	}
	if out.Len() == 0 {
		return text
	}
	return out.String()
}

// fold avoids Unicode's compatibility forms, which turn 10² into 102.
func fold(r rune) (string, bool) {
	if s, ok := lookAlikes[r]; ok {
		return s, true
	}
	if unicode.Is(unicode.Zs, r) {
		return " ", true
	}
	if narrow := width.LookupRune(r).Narrow(); narrow != 0 && inGSM(narrow) {
		return string(narrow), true
	}
	if unicode.Is(unicode.Latin, r) {
		base, _ := utf8.DecodeRuneInString(norm.NFD.String(string(r)))
		return string(base), inGSM(base)
	}
	return "", false
}

var lookAlikes = func() map[rune]string {
	table := make(map[rune]string)
	for plain, fancy := range map[string]string{
		"":  "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\ufe0f\ufeff",
		" ": "\t", "\n": "\u0085\u2028\u2029",
		"'": "‘’‚‛′‹›`´ʻʼ", `"`: "“”„‟″«»",
		"-": "‐‑‒–—―−⁃", "*": "•∙·∗", "/": "⁄∕÷", "|": "¦", "~": "˜∼", "^": "ˆ",
		"...": "…", "!!": "‼", "<=": "≤", ">=": "≥", "->": "→", "<-": "←", "+/-": "±",
		"(c)": "©", "(R)": "®", "(TM)": "™", "No": "№",
		"OE": "Œ", "oe": "œ", "IJ": "Ĳ", "ij": "ĳ", "ff": "ﬀ", "fi": "ﬁ", "fl": "ﬂ",

		// Latin letters with a stroke, and the Greek and Cyrillic twins.
		"A": "ΑА", "B": "ΒВ", "C": "С", "D": "ĐÐ", "E": "ΕЕ", "H": "ΗНĦ", "I": "ΙІ",
		"K": "ΚК", "L": "Ł", "M": "ΜМ", "N": "Ν", "O": "ΟО", "P": "ΡР", "T": "ΤТ",
		"X": "ΧХ", "Y": "Υ", "Z": "Ζ",
		"a": "аª", "c": "с", "d": "đ", "e": "е", "h": "ħ", "i": "ıі", "l": "ł",
		"o": "οоº", "p": "р", "x": "х×", "y": "у",
	} {
		for _, r := range fancy {
			table[r] = plain
		}
	}
	return table
}()
