package esme

import (
	"errors"
	"fmt"
	"strings"

	"github.com/smsq-io/smsq/internal/sms/smpp"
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
	case !smpp.IsDigits(digits):
		return nameAddress(from, maxName)
	case len(digits) > smpp.MaxAddress:
		return smpp.Address{}, fmt.Errorf("a sender's number has at most %d digits", smpp.MaxAddress)
	case !plus && len(digits) <= smpp.MaxShortCode:
		return smpp.Address{TON: smpp.TONNetwork, NPI: smpp.NPIUnknown, Value: digits}, nil
	case digits[0] == '0': // no country's code starts so
		return smpp.Address{TON: smpp.TONUnknown, NPI: smpp.NPIE164, Value: digits}, nil
	}
	return smpp.Address{TON: smpp.TONInternational, NPI: smpp.NPIE164, Value: digits}, nil
}

func nameAddress(name string, maxName int) (smpp.Address, error) {
	if !smpp.IsPrintable(name) {
		return smpp.Address{}, errors.New("SMPP carries only printable ASCII in a sender's name")
	}
	if len(name) > maxName {
		return smpp.Address{}, fmt.Errorf("a sender's name has at most %d characters, and this one has %d", maxName, len(name))
	}
	return smpp.Address{TON: smpp.TONAlphanumeric, NPI: smpp.NPIUnknown, Value: name}, nil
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
