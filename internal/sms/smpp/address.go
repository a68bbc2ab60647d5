package smpp

import "strings"

// Types of number and numbering plans.
const (
	TONUnknown       = 0
	TONInternational = 1
	TONNational      = 2
	TONNetwork       = 3
	TONAlphanumeric  = 5

	NPIUnknown = 0
	NPIE164    = 1
)

const (
	// MaxAddress is the length of the longest address.
	MaxAddress = 20
	// MaxShortCode is the most digits that are taken for a short code.
	MaxShortCode = 8
)

// Address is a number or a name, with its type of number and numbering plan.
type Address struct {
	TON, NPI uint8
	Value    string
}

// Readable gives an international number its plus back. Some peers give that type to
// everything, but no country's code starts with 0.
func (a Address) Readable() string {
	if a.TON == TONInternational && len(a.Value) > MaxShortCode && IsDigits(a.Value) && a.Value[0] != '0' {
		return "+" + a.Value
	}
	return a.Value
}

// IsDigits reports whether s is one or more of 0 to 9.
func IsDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// IsPrintable reports whether s is printable ASCII, which is all that an address can carry.
func IsPrintable(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' })
}
