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
	if strings.HasSuffix(written, own) { // with a plus, 00 or a technical prefix
		return Same
	}
	digits, plus, err := clean(written)
	if err != nil || len(digits) <= maxShortCode || strings.Count(digits, digits[:1]) == len(digits) {
		return Unclear
	}
	var readings []string
	if n, err := parse("+"+strings.TrimPrefix(digits, "00"), ""); err == nil {
		readings = append(readings, phonenumbers.Format(n, phonenumbers.E164))
	}
	if n, err := parse(digits, p.region); err == nil && !plus {
		readings = append(readings, phonenumbers.Format(n, phonenumbers.E164))
	}
	// It may be cut short at either end.
	alike := strings.HasPrefix(own, digits) || strings.HasSuffix(own, digits)
	for _, reading := range readings {
		if reading == e164 {
			return Same
		}
		// Mexico, Brazil and Argentina each have a digit that comes and goes.
		alike = alike || len(reading) != len(e164) && strings.HasSuffix(e164, digits[len(digits)-localDigits:])
	}
	if alike || len(readings) == 0 {
		return Unclear
	}
	return Other
}
