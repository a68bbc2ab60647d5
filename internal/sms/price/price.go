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
	// prices is by destination: "+7701", "KZ" or Default.
	prices map[string]decimal.Decimal
	// longest is the length of the longest prefix.
	longest   int
	countries bool
}

// Set gives a price to a destination, which is spelt as [Destination] returns it.
func (l *List) Set(destination string, price decimal.Decimal) {
	if l.prices == nil {
		l.prices = map[string]decimal.Decimal{}
	}
	l.prices[destination] = price
	if strings.HasPrefix(destination, "+") {
		l.longest = max(l.longest, len(destination))
	} else if destination != Default {
		l.countries = true
	}
}

// Len returns the number of destinations.
func (l *List) Len() int {
	if l == nil {
		return 0
	}
	return len(l.prices)
}

// Of returns the price of one part to a number in E.164: that of its longest prefix, or
// else of its country, or else the default. It reports false if there is none.
func (l *List) Of(number string) (decimal.Decimal, bool) {
	if l == nil {
		return decimal.Zero, false
	}
	for n := min(l.longest, len(number)); n > 1; n-- {
		if price, ok := l.prices[number[:n]]; ok {
			return price, true
		}
	}
	if l.countries {
		if price, ok := l.prices[phone.Country(number)]; ok {
			return price, true
		}
	}
	price, ok := l.prices[Default]
	return price, ok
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
	case upper == "UK":
		return "", errors.New("the code of the United Kingdom is GB")
	}
	return "", errors.New("must be a prefix such as +7701, a two-letter country code such as KZ, or default")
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
