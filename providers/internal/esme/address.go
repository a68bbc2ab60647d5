package esme

import (
	"errors"
	"fmt"
	"strings"

	"github.com/smsq-io/smsq/internal/sms/smpp"
)

// Types of number and numbering plans.
const (
	tonUnknown       = 0
	tonInternational = 1
	tonNational      = 2
	tonNetwork       = 3
	tonAlphanumeric  = 5

	npiUnknown = 0
	npiE164    = 1
)

const (
	maxAddress   = 20
	maxShortCode = 8
)

var numberPunctuation = strings.NewReplacer(" ", "", "-", "", "(", "", ")", "", ".", "")

// sourceAddress infers a sender's TON and NPI from its looks.
func sourceAddress(from string, maxName int) (smpp.Address, error) {
	if from == "" {
		return smpp.Address{}, nil // the SMSC fills in the account's default
	}
	digits, plus := strings.CutPrefix(from, "+")
	if plus {
		digits = numberPunctuation.Replace(digits)
	}
	switch {
	case !isDigits(digits):
		return nameAddress(from, maxName)
	case len(digits) > maxAddress:
		return smpp.Address{}, fmt.Errorf("a sender's number has at most %d digits", maxAddress)
	case !plus && len(digits) <= maxShortCode:
		return smpp.Address{TON: tonNetwork, NPI: npiUnknown, Value: digits}, nil
	case digits[0] == '0': // no country's code starts so
		return smpp.Address{TON: tonUnknown, NPI: npiE164, Value: digits}, nil
	}
	return smpp.Address{TON: tonInternational, NPI: npiE164, Value: digits}, nil
}

func nameAddress(name string, maxName int) (smpp.Address, error) {
	if strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' }) {
		return smpp.Address{}, errors.New("SMPP carries only printable ASCII in a sender's name")
	}
	if len(name) > maxName {
		return smpp.Address{}, fmt.Errorf("a sender's name has at most %d characters, and this one has %d", maxName, len(name))
	}
	return smpp.Address{TON: tonAlphanumeric, NPI: npiUnknown, Value: name}, nil
}

// override applies the configuration's TON and NPI, where it has them.
func override(a smpp.Address, ton, npi *uint8) smpp.Address {
	if ton != nil {
		a.TON = *ton
	}
	if npi != nil {
		a.NPI = *npi
	}
	return a
}

// readable gives an international number its plus back.
func readable(a smpp.Address) string {
	if a.TON == tonInternational && len(a.Value) > maxShortCode && isDigits(a.Value) {
		return "+" + a.Value
	}
	return a.Value
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
