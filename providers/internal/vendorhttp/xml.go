package vendorhttp

import "strings"

// FitsXML reports whether XML 1.0 can carry s. For a character that it cannot,
// such as the form feed of GSM-7, encoding/xml would silently write U+FFFD.
func FitsXML(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
	})
}
