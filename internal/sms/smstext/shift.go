package smstext

import (
	"maps"
	"slices"
)

// Language is a national language identifier of 3GPP TS 23.038. Zero is none.
type Language uint8

// The languages whose tables are known.
const (
	Turkish Language = 1 + iota
	Spanish
	Portuguese
)

// Shift names the tables that stand in for GSM's basic one, and for its extension.
type Shift struct{ Locking, Single Language }

// Decode reads GSM text, one septet to an octet. Like a handset, it uses the default
// table in place of one that it does not know.
func (s Shift) Decode(data []byte) string {
	basic, ok := lockingShifts[s.Locking]
	if !ok {
		basic = gsmBasic
	}
	extension, ok := singleShifts[s.Single]
	if !ok {
		extension = gsmExtension
	}
	return decodeGSM(data, basic, extension)
}

// lockingShifts has no Spanish table because the standard has none.
var lockingShifts = map[Language][]rune{
	Turkish: basicWith(map[byte]rune{
		0x04: '€', 0x07: 'ı', 0x0B: 'Ğ', 0x0C: 'ğ', 0x1C: 'Ş', 0x1D: 'ş', 0x40: 'İ', 0x60: 'ç',
	}),
	Portuguese: basicWith(map[byte]rune{
		0x04: 'ê', 0x06: 'ú', 0x07: 'í', 0x08: 'ó', 0x09: 'ç', 0x0B: 'Ô', 0x0C: 'ô', 0x0E: 'Á', 0x0F: 'á',
		0x12: 'ª', 0x13: 'Ç', 0x14: 'À', 0x15: '∞', 0x16: '^', 0x17: '\\', 0x18: '€', 0x19: 'Ó', 0x1A: '|',
		0x1C: 'Â', 0x1D: 'â', 0x1E: 'Ê', 0x24: 'º', 0x40: 'Í', 0x5B: 'Ã', 0x5C: 'Õ', 0x5D: 'Ú',
		0x60: '~', 0x7B: 'ã', 0x7C: 'õ', 0x7D: '`',
	}),
}

var singleShifts = map[Language]map[byte]rune{
	Turkish: extensionWith(map[byte]rune{
		0x47: 'Ğ', 0x49: 'İ', 0x53: 'Ş', 0x63: 'ç', 0x67: 'ğ', 0x69: 'ı', 0x73: 'ş',
	}),
	Spanish: extensionWith(map[byte]rune{
		0x09: 'ç', 0x41: 'Á', 0x49: 'Í', 0x4F: 'Ó', 0x55: 'Ú', 0x61: 'á', 0x69: 'í', 0x6F: 'ó', 0x75: 'ú',
	}),
	Portuguese: extensionWith(map[byte]rune{
		0x05: 'ê', 0x09: 'ç', 0x0B: 'Ô', 0x0C: 'ô', 0x0E: 'Á', 0x0F: 'á',
		0x12: 'Φ', 0x13: 'Γ', 0x15: 'Ω', 0x16: 'Π', 0x17: 'Ψ', 0x18: 'Σ', 0x19: 'Θ', 0x1F: 'Ê',
		0x41: 'À', 0x49: 'Í', 0x4F: 'Ó', 0x55: 'Ú', 0x5B: 'Ã', 0x5C: 'Õ',
		0x61: 'Â', 0x69: 'í', 0x6F: 'ó', 0x75: 'ú', 0x7B: 'ã', 0x7C: 'õ', 0x7F: 'â',
	}),
}

func basicWith(changes map[byte]rune) []rune {
	table := slices.Clone(gsmBasic)
	for code, r := range changes {
		table[code] = r
	}
	return table
}

func extensionWith(more map[byte]rune) map[byte]rune {
	maps.Copy(more, gsmExtension)
	return more
}
