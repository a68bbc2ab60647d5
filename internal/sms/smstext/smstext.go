// Package smstext measures, splits and encodes the text of an SMS in GSM 03.38,
// Latin-1, ASCII and UCS-2. It treats any other encoding as UCS-2.
package smstext

import (
	"encoding/binary"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/smsq-io/smsq/message"
)

// Choose returns alphabet if it carries the text, and else UCS-2.
func Choose(text string, alphabet message.Encoding) message.Encoding {
	if Fits(text, alphabet) {
		return alphabet
	}
	return message.UCS2
}

// Fits reports whether enc has every character of the text.
func Fits(text string, enc message.Encoding) bool {
	a := alphabetOf(enc)
	for _, r := range text {
		if !a.has(r) {
			return false
		}
	}
	return true
}

// Parts returns the number of SMS that the text needs, which is at least 1.
func Parts(text string, enc message.Encoding) int {
	a := alphabetOf(enc)
	if a.prefix(text, a.single) == len(text) {
		return 1
	}
	n := 0
	for ; text != ""; n++ {
		text = text[a.prefix(text, a.part):]
	}
	return n
}

// Split cuts the text into its parts, leaving room in each for a concatenation
// header of 6 octets. It never cuts a GSM escape or a surrogate pair.
func Split(text string, enc message.Encoding) []string {
	a := alphabetOf(enc)
	if a.prefix(text, a.single) == len(text) {
		return []string{text}
	}
	parts := make([]string, 0, 4)
	for text != "" {
		n := a.prefix(text, a.part)
		parts, text = append(parts, text[:n]), text[n:]
	}
	return parts
}

// Encode returns the text's octets, for GSM one septet to an octet. A character
// that enc lacks becomes a question mark.
func Encode(text string, enc message.Encoding) []byte {
	a := alphabetOf(enc)
	size := len(text)
	if a == ucs2 {
		size *= 2
	}
	out := make([]byte, 0, size)
	for _, r := range text {
		if !a.has(r) {
			r = '?'
		}
		switch {
		case a == gsm7:
			out = appendGSM(out, r)
		case a != ucs2:
			out = append(out, byte(r))
		case r > 0xFFFF:
			high, low := utf16.EncodeRune(r)
			out = append(out, byte(high>>8), byte(high), byte(low>>8), byte(low))
		default:
			out = append(out, byte(r>>8), byte(r))
		}
	}
	return out
}

// Decode is the reverse of Encode. What is not valid in enc becomes U+FFFD.
func Decode(data []byte, enc message.Encoding) string {
	a := alphabetOf(enc)
	switch a {
	case gsm7:
		return decodeGSM(data, gsmBasic, gsmExtension)
	case ucs2:
		return decodeUCS2(data)
	}
	var text strings.Builder
	text.Grow(len(data))
	for _, c := range data {
		r := rune(c)
		if !a.has(r) {
			r = unicode.ReplacementChar
		}
		text.WriteRune(r)
	}
	return text.String()
}

func decodeUCS2(data []byte) string {
	units := make([]uint16, 0, (len(data)+1)/2)
	for ; len(data) >= 2; data = data[2:] {
		units = append(units, binary.BigEndian.Uint16(data))
	}
	if len(data) > 0 {
		units = append(units, unicode.ReplacementChar)
	}
	return string(utf16.Decode(units))
}

// alphabet says what an encoding carries and how much room that takes on the
// air, in its own unit: septets, octets or 16-bit words.
type alphabet struct {
	single, part int // the room in a lone SMS, and in one part of a longer text
	has          func(rune) bool
	wide         func(rune) bool // takes two units
}

var (
	gsm7 = &alphabet{single: 160, part: 153, has: inGSM, wide: isEscaped}
	// An SMSC turns ASCII into GSM for the air, where a bracket takes an escape.
	ascii = &alphabet{
		single: 160, part: 153,
		has:  func(r rune) bool { return r <= unicode.MaxASCII },
		wide: isEscaped,
	}
	latin1 = &alphabet{
		single: 140, part: 134,
		has:  func(r rune) bool { return r <= unicode.MaxLatin1 },
		wide: func(rune) bool { return false },
	}
	ucs2 = &alphabet{
		single: 70, part: 67,
		has:  func(rune) bool { return true },
		wide: func(r rune) bool { return r > 0xFFFF },
	}
)

func alphabetOf(enc message.Encoding) *alphabet {
	switch enc {
	case message.GSM7:
		return gsm7
	case message.ASCII:
		return ascii
	case message.Latin1:
		return latin1
	default:
		return ucs2
	}
}

// prefix returns the length in bytes of the longest start of text that fits room.
func (a *alphabet) prefix(text string, room int) int {
	for i, r := range text {
		room--
		if a.wide(r) {
			room--
		}
		if room < 0 {
			return i
		}
	}
	return len(text)
}
