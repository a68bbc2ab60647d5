package esme

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/providers"
)

// canonicalCodes respells the codes of the user's overrides as the tables do.
func canonicalCodes(overrides map[string]providers.Rule) (map[string]providers.Rule, error) {
	out := make(map[string]providers.Rule, len(overrides))
	for code, rule := range overrides {
		if code != "default" {
			status, err := parseStatus(code)
			if err != nil || status == 0 {
				return nil, fmt.Errorf("errors: %q is not an SMPP error status such as 0x58 or 88", code)
			}
			code = status.Code()
		}
		if _, twice := out[code]; twice {
			return nil, fmt.Errorf("errors: %s is there twice, in different spellings", code)
		}
		out[code] = rule
	}
	return out, nil
}

// parseStatus reads a decimal number, unless it has 0x before it, a letter in it,
// or the eight digits with which the standard and most logs print hexadecimal.
func parseStatus(code string) (smpp.Status, error) {
	digits, prefixed := strings.CutPrefix(strings.ToLower(strings.TrimSpace(code)), "0x")
	base := 10
	if prefixed || len(digits) == 8 || strings.ContainsAny(digits, "abcdef") {
		base = 16
	}
	n, err := strconv.ParseUint(digits, base, 32)
	return smpp.Status(n), err
}
