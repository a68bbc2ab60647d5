// Package price holds what a provider charges for one part, by destination, and reads
// that from the price lists which providers export.
package price

import (
	"errors"
	"regexp"
	"strings"

	"github.com/govalues/decimal"

	"github.com/smsq-io/smsq/internal/sms/phone"
)

// Default is the destination of the numbers that no other one has.
const Default = "default"

// A price has at most so many digits after the point, and is less than ceiling. That
// leaves a decimal's 19 digits enough for exact sums.
const places = 9

var ceiling = decimal.MustNew(1_000_000, 0)

// List is one provider's prices. A nil list has none.
type List struct {
	// entries is by destination: "+7701", "KZ" or Default.
	entries map[string]entry
	// longest is the length of the longest prefix.
	longest   int
	countries bool
}

// entry is a destination's price, or else says that it is not served.
type entry struct {
	price  decimal.Decimal
	priced bool
}

// Set gives a price to a destination, which is spelt as [Destination] returns it.
func (l *List) Set(destination string, price decimal.Decimal) { l.set(destination, entry{price, true}) }

func (l *List) set(destination string, e entry) {
	if l.entries == nil {
		l.entries = map[string]entry{}
	}
	l.entries[destination] = e
	if strings.HasPrefix(destination, "+") {
		l.longest = max(l.longest, len(destination))
	} else if destination != Default {
		l.countries = true
	}
}

// Len returns the number of destinations that have a price.
func (l *List) Len() (n int) {
	if l == nil {
		return 0
	}
	for _, e := range l.entries {
		if e.priced {
			n++
		}
	}
	return n
}

// Of returns the price of one part to a number in E.164: that of its longest prefix, or
// else of its country, or else the default. It reports false if there is none, or if the
// first of those that is listed is not served.
func (l *List) Of(number string) (decimal.Decimal, bool) {
	if l == nil {
		return decimal.Zero, false
	}
	for n := min(l.longest, len(number)); n > 1; n-- {
		if e, ok := l.entries[number[:n]]; ok {
			return e.price, e.priced
		}
	}
	if l.countries {
		if e, ok := l.entries[phone.Country(number)]; ok {
			return e.price, e.priced
		}
	}
	e := l.entries[Default]
	return e.price, e.priced
}

var prefixForm = regexp.MustCompile(`^\+?[1-9]\d{0,14}$`)

// Destination returns the one spelling of a prefix, a country's code or Default.
func Destination(text string) (string, error) {
	switch upper := strings.ToUpper(text); {
	case strings.EqualFold(text, Default):
		return Default, nil
	case prefixForm.MatchString(text):
		return "+" + strings.TrimPrefix(text, "+"), nil
	case phone.IsCountry(upper):
		return upper, nil
	case len(text) == 3 && phone.IsCountry(countries().spelt[strings.ToLower(text)]):
		return countries().spelt[strings.ToLower(text)], nil
	case upper == "UK":
		return "", errors.New("the code of the United Kingdom is GB")
	}
	return "", errors.New("must be a prefix such as +7701, a country code such as KZ or KAZ, or default")
}

// Parse reads a price with a decimal point. It rounds to nine places, beyond which a
// spreadsheet writes only the noise of its binary fractions.
func Parse(text string) (decimal.Decimal, error) {
	price, err := decimal.Parse(text)
	if err != nil || price.IsNeg() || !price.Less(ceiling) {
		return decimal.Zero, errors.New("must be a price such as 0.014, from 0 to under a million")
	}
	return price.Round(places).Trim(0), nil
}
