package smstext

import (
	"strings"
	"unicode"
)

// escape announces a septet of the extension table.
const escape = 0x1B

// gsmBasic is the default alphabet of GSM 03.38, by septet.
var gsmBasic = []rune("" +
	"@£$¥èéùìòÇ\nØø\rÅå" +
	"Δ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ" +
	" !\"#¤%&'()*+,-./" +
	"0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNO" +
	"PQRSTUVWXYZÄÖÑÜ§" +
	"¿abcdefghijklmno" +
	"pqrstuvwxyzäöñüà")

var gsmExtension = map[byte]rune{
	0x0A: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2F: '\\',
	0x3C: '[', 0x3D: '~', 0x3E: ']', 0x40: '|', 0x65: '€',
}

type septet struct {
	code           byte
	known, escaped bool
}

// septets is indexed by rune, up to the highest that GSM has. Every character
// of every job comes through here, and a map costs several times as much.
var septets = func() (table ['€' + 1]septet) {
	for code, r := range gsmBasic {
		table[r] = septet{code: byte(code), known: code != escape}
	}
	for code, r := range gsmExtension {
		table[r] = septet{code: code, known: true, escaped: true}
	}
	return table
}()

func inGSM(r rune) bool     { return int(r) < len(septets) && septets[r].known }
func isEscaped(r rune) bool { return int(r) < len(septets) && septets[r].escaped }

func appendGSM(out []byte, r rune) []byte {
	s := septets[r]
	if s.escaped {
		out = append(out, escape)
	}
	return append(out, s.code)
}

// decodeGSM does what the standard asks of a handset: an escape that leads to
// no known character gives the basic one, or else a space.
func decodeGSM(data []byte, basic []rune, extension map[byte]rune) string {
	var text strings.Builder
	text.Grow(len(data))
	for i := 0; i < len(data); i++ {
		code := data[i]
		if code == escape && i+1 < len(data) {
			i++
			code = data[i]
			if r, ok := extension[code]; ok {
				text.WriteRune(r)
				continue
			}
		}
		switch {
		case code == escape:
			text.WriteByte(' ')
		case int(code) < len(basic):
			text.WriteRune(basic[code])
		default:
			text.WriteRune(unicode.ReplacementChar)
		}
	}
	return text.String()
}
