package config

import (
	"reflect"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/smsq-io/smsq/internal/sms/price"
)

// Prices is what a provider charges for one part. Its method Of returns the price for a
// number, as an exact decimal.
type Prices = price.List

// decodePrices reads a mapping of destinations to prices.
func (l *loader) decodePrices(k key, n *yaml.Node) *Prices {
	list, lines := new(Prices), map[string]int{}
	for _, e := range l.entries(k, n) {
		at := k.child(e.name)
		l.lines[at] = e.line
		destination, err := price.Destination(e.name)
		switch {
		case err != nil && isNull(e.value):
			l.fail(at, "has no price; write a price with a point, as in 0.014")
		case err != nil:
			l.fail(at, "%v", err)
		case lines[destination] != 0:
			l.fail(at, "is already set on line %d", lines[destination])
		}
		amount, err := price.Parse(l.text(at, e.value))
		if err != nil {
			l.fail(at, "%v", err)
		}
		lines[destination] = e.line
		list.Set(destination, amount)
	}
	return list
}

// text decodes a value that must be a single one.
func (l *loader) text(k key, n *yaml.Node) (text string) {
	l.decode(k, n, reflect.ValueOf(&text).Elem())
	return text
}

var currencyCode = regexp.MustCompile(`^[A-Z]{3}$`)

func (l *loader) completePrices(c *Config) {
	if c.Currency = strings.ToUpper(c.Currency); l.has("currency") && !currencyCode.MatchString(c.Currency) {
		l.fail("currency", "must be a three-letter code such as USD")
	}
}
