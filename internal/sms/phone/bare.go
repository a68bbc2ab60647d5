package phone

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"
)

// Most national numbers have up to usualNational digits, and hardly any more than
// longestNational, unless they start with a zero, which no country code does.
const (
	usualNational   = 10
	longestNational = 11
)

// parseBare reads a number that was written without a plus, and so may be national
// or international. A refusal costs less than an SMS to a stranger abroad, so the
// international reading has to be borne out by how the number looks.
func parseBare(written, digits, region string) (*phonenumbers.PhoneNumber, error) {
	international, dialled := strings.CutPrefix(digits, "00")
	abroad, abroadErr := parse("+"+international, "")
	if !dialled && (abroadErr != nil || !looksInternational(written, digits, abroad)) {
		abroad, abroadErr = nil, errNoRegion
	}
	if region == "" {
		return abroad, abroadErr
	}

	home, homeErr := parse(digits, region)
	trunk := phonenumbers.GetNddPrefixForRegion(region, true)
	hasTrunk := !dialled && trunk != "" && strings.HasPrefix(digits, trunk)
	switch {
	case abroadErr != nil && homeErr != nil && dialled:
		return nil, abroadErr
	case abroadErr != nil, hasTrunk && !phonenumbers.IsValidNumber(abroad):
		return home, homeErr
	case homeErr != nil:
		return abroad, nil
	case isMobile(home), hasTrunk && phonenumbers.IsValidNumber(home):
		return home, nil
	case dialled, len(digits) > usualNational && phonenumbers.IsValidNumber(abroad):
		// Where lengths vary, as in Germany or Italy, most foreign numbers would pass
		// for national ones. Up to ten digits are far more likely a new range at home.
		return abroad, nil
	default:
		return home, nil
	}
}

var northAmerican = regexp.MustCompile(`^\d{3}\D+\d{3}\D*\d{4}$`)

// looksInternational reports whether a number is written as its reading n would be.
func looksInternational(written, digits string, n *phonenumbers.PhoneNumber) bool {
	written = zeroFraction.ReplaceAllString(strings.TrimSpace(written), "$1")
	written = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, written)
	first := onlyDigits(strings.FieldsFunc(written, func(r rune) bool { return !unicode.IsDigit(r) })[0])
	code := strconv.Itoa(int(n.GetCountryCode()))
	bracketed := strings.HasPrefix(written, "(") || strings.HasPrefix(written, "（")

	switch {
	case first == digits:
		return len(digits) > usualNational || isKnownAbroad(digits, n)
	case len(digits) > longestNational: // such as 38 (050) 123-45-67
		return first == code || phonenumbers.IsValidNumber(n)
	case first == code && len(code) == 1:
		return true
	case bracketed: // an area code
		return false
	case first != code: // such as 7701 555 0101, whose first group is too long for an area code
		return len(digits) > usualNational && len(first) > 3 && isMobile(n)
	case len(digits) > usualNational:
		return phonenumbers.IsValidNumber(n)
	default:
		return isKnownAbroad(digits, n) && (!northAmerican.MatchString(written) || !isMobileIn("US", digits))
	}
}

// tenDigitRegions are the largest whose mobile numbers are often stored as ten digits.
var tenDigitRegions = []string{"US", "IN", "RU"}

// isKnownAbroad judges digits that are few enough for a national number.
func isKnownAbroad(digits string, n *phonenumbers.PhoneNumber) bool {
	return isMobile(n) || phonenumbers.IsValidNumber(n) &&
		!slices.ContainsFunc(tenDigitRegions, func(region string) bool { return isMobileIn(region, digits) })
}

func isMobileIn(region, digits string) bool {
	n := reading(digits, region)
	return n != nil && isMobile(n)
}

// MayBeNational reports whether a number has no plus, and too few digits to show that
// it starts with a country code.
func MayBeNational(number string) bool {
	digits, plus, err := clean(number)
	return err == nil && !plus && len(digits) <= usualNational
}
