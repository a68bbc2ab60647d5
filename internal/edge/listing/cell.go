package listing

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// formulaMarks start a formula. East Asian spreadsheets take the wide ones too.
const formulaMarks = "=+-@＝＋－＠"

var (
	// survives matches the numbers that a spreadsheet shows as they are written.
	survives = regexp.MustCompile(`^(0|[1-9]\d{0,10})$`)
	// converts matches what it takes for a number, a date or a time.
	converts = regexp.MustCompile(`(?i)^(?:[\d\s.,:/()%$€£+-]*\d[\d\s.,:/()%$€£+-]*(?:e[+-]?\d+|[ap]m)?|` +
		`[\d\s./-]*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[\d\s.,/-]*)$`)
	// innerFormula matches a formula that would start a cell if the file were split at
	// semicolons or tabs, as spreadsheets do in many countries.
	innerFormula = regexp.MustCompile(`([;\t\n])([\p{Zs}"]*[=+@＝＋－＠-])`)
)

// cell returns text that a spreadsheet neither runs nor changes. The apostrophe that it
// may put first is the spreadsheets' own mark of text. A text that starts with one gets
// another, so that a program can always take one off.
func cell(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		text = strings.Map(withoutControls, strings.ReplaceAll(text, "\r\n", "\n"))
	}
	if strings.ContainsAny(text, ";\t\n") {
		text = innerFormula.ReplaceAllString(text, "$1'$2")
	}
	if needsMark(text) {
		return "'" + text
	}
	return text
}

// withoutControls replaces what a spreadsheet drops or a terminal obeys.
func withoutControls(r rune) rune {
	switch {
	case r == '\r':
		return '\n'
	case r != '\n' && r != '\t' && unicode.IsControl(r):
		return unicode.ReplacementChar
	}
	return r
}

func needsMark(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	if first == '\'' || unicode.IsSpace(first) || unicode.Is(unicode.Cf, first) || strings.ContainsRune(formulaMarks, first) {
		return true
	}
	if !strings.ContainsAny(text, "0123456789") {
		return strings.EqualFold(text, "true") || strings.EqualFold(text, "false")
	}
	return !survives.MatchString(text) && converts.MatchString(text)
}
