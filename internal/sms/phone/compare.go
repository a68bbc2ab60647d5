package phone

import (
	"strings"

	"github.com/nyaruka/phonenumbers"
)

// Likeness says whether a provider's spelling of a number is a given subscriber's.
type Likeness int

// The likenesses.
const (
	// Unclear is all that is no whole number, or may be another form of this one.
	Unclear Likeness = iota
	Same
	Other
)

const (
	// maxShortCode is the length of the longest number that is surely no subscriber's.
	maxShortCode = 7
	// localDigits end a number alike in all its forms.
	localDigits = 7
)

// Compare holds what a provider wrote against a number in E.164 form. Providers
// write numbers in any form, and names, short codes or nothing in their place.
func Compare(written, e164 string) Likeness {
	p, _ := planOf(e164)
	if p == nil || written == "" {
		return Unclear
	}
	own := e164[1:]
	prefix, prefixed := strings.CutSuffix(written, own)
	if prefixed && (prefix == "" || prefix == "+" || prefix == "00") {
		return Same
	}
	digits, plus, err := clean(written)
	var abroad, home *phonenumbers.PhoneNumber
	if err == nil && len(digits) > maxShortCode && strings.Count(digits, digits[:1]) < len(digits) {
		abroad = reading("+"+strings.TrimPrefix(digits, "00"), "")
		if !plus {
			home = reading(digits, p.region)
		}
	}
	foreign := abroad != nil && abroad.GetCountryCode() != p.code
	// A digit or two after the calling code may come and go, but the end stays.
	respelt := func(n *phonenumbers.PhoneNumber) bool {
		return n != nil && len(format(n)) != len(e164) && Ending(digits) == Ending(own)
	}
	switch {
	case format(abroad) == e164, format(home) == e164:
		return Same
	case respelt(home) && hasOptionalDigit(p.code) && !prefixed:
		return Unclear
	case foreign && isMobile(abroad): // however much the two have in common
		return Other
	case prefixed: // with a technical prefix
		return Same
	case !foreign && (respelt(home) || respelt(abroad)):
		return Unclear
	case abroad == nil && home == nil, strings.HasPrefix(own, digits), strings.HasSuffix(own, digits): // it may be cut short
		return Unclear
	}
	return Other
}

// Ending returns the last digits of a number, which all its whole forms have in common,
// or "" if it has too few.
func Ending(written string) string {
	digits := onlyDigits(written)
	if len(digits) < localDigits {
		return ""
	}
	return digits[len(digits)-localDigits:]
}

// hasOptionalDigit reports whether a calling code is that of Mexico, Argentina or
// Brazil, whose mobile numbers are written with and without one digit.
func hasOptionalDigit(code int32) bool { return code == 52 || code == 54 || code == 55 }

// reading returns what a number is when dialled in a region, or nil.
func reading(number, region string) *phonenumbers.PhoneNumber {
	n, err := parse(number, region)
	if err != nil {
		return nil
	}
	return n
}

func format(n *phonenumbers.PhoneNumber) string {
	if n == nil {
		return ""
	}
	return phonenumbers.Format(n, phonenumbers.E164)
}
