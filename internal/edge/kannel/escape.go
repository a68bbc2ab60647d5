package kannel

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"time"
)

// sms is what the escape codes of a URL tell of: an inbound message, or a report. Kannel
// treats a report as a message from the recipient, whose text is the SMSC's answer.
type sms struct {
	id, app, provider string
	// subscriber is the far end, and own the app's number or name.
	subscriber, own string
	at              time.Time
	text            string
	// ucs2 has the text go in UTF-16BE.
	ucs2 bool
	// report and providerID are a report's.
	report     reportType
	providerID string
}

// fill replaces a URL's escape codes, in one pass. A code that it does not know stays.
func (m *sms) fill(template string) string {
	out := make([]byte, 0, len(template)+64)
	used := 1 // words
	for i := 0; i < len(template); i++ {
		c := template[i]
		if c == '%' && i+1 < len(template) {
			if longer, known := m.appendCode(out, template[i+1], &used); known {
				out, i = longer, i+1
				continue
			}
		}
		if c <= ' ' || c > '~' { // a request cannot carry these
			out = appendEscaped(out, c)
		} else {
			out = append(out, c)
		}
	}
	return string(out)
}

func (m *sms) appendCode(out []byte, code byte, used *int) (_ []byte, known bool) {
	switch code {
	case '%':
		return append(out, '%'), true
	case 't': // its colons are not encoded
		return m.at.UTC().AppendFormat(out, "2006-01-02+15:04:05"), true
	}
	value, known := m.value(code, used)
	return appendValue(out, value), known
}

func (m *sms) value(code byte, used *int) (value string, known bool) {
	switch code {
	case 'p':
		return m.subscriber, true
	case 'P':
		return m.own, true
	case 'q':
		return withPlus(m.subscriber), true
	case 'Q':
		return withPlus(m.own), true
	case 'I':
		return m.id, true
	case 'i':
		return m.provider, true
	case 'n':
		return m.app, true
	case 'T':
		return strconv.FormatInt(m.at.Unix(), 10), true
	case 'd':
		if m.report == 0 {
			return unset, true
		}
		return strconv.Itoa(int(m.report)), true
	case 'F':
		return m.providerID, true
	case 'c':
		return m.either("0", "2"), true
	case 'C':
		return m.either("UTF-8", "UTF-16BE"), true
	case 'O':
		return m.either("00", "08"), true
	case 'm', 'M':
		return unset, true
	case 'u', 'B', 'o', 'D', 'f', 'R', 'v', 'V':
		return "", true
	}
	return m.words(code, used)
}

// unset is how Kannel writes a number that a message does not have.
const unset = "-1"

// words returns the value of a code that stands for the text or a part of it.
func (m *sms) words(code byte, used *int) (value string, known bool) {
	words := strings.FieldsFunc(m.text, isBlank)
	between := func(from, to int) string { return strings.Join(words[min(from, len(words)):min(to, len(words))], " ") }
	switch code {
	case 'A', 'b':
		value = m.text
	case 'e':
		return strings.ToUpper(hex.EncodeToString([]byte(m.encoded(m.text)))), true
	case 'a':
		value = between(0, len(words))
	case 'k':
		value = between(0, 1)
	case 's', 'S':
		if value = between(*used, *used+1); code == 'S' {
			value = strings.ReplaceAll(value, "*", "~")
		}
		*used++
	case 'r':
		value = between(*used, len(words))
	default:
		return "", false
	}
	return m.encoded(value), true
}

func isBlank(r rune) bool { return r == ' ' || '\t' <= r && r <= '\r' }

func (m *sms) either(plain, ucs2 string) string {
	if m.ucs2 {
		return ucs2
	}
	return plain
}

func (m *sms) encoded(text string) string {
	if m.ucs2 {
		text, _ = utf16BE.NewEncoder().String(text) // it has every character
	}
	return text
}

func withPlus(number string) string {
	if rest, ok := strings.CutPrefix(number, "00"); ok {
		return "+" + rest
	}
	return number
}

// appendValue encodes as a form does, and spares the characters that Kannel spares.
func appendValue(out []byte, value string) []byte {
	for _, c := range []byte(value) {
		switch {
		case c == ' ':
			out = append(out, '+')
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', strings.IndexByte("-_.!~*'()", c) >= 0:
			out = append(out, c)
		default:
			out = appendEscaped(out, c)
		}
	}
	return out
}

func appendEscaped(out []byte, c byte) []byte {
	const digits = "0123456789ABCDEF"
	return append(out, '%', digits[c>>4], digits[c&15])
}

// unescape decodes percent-encoding, and in a form a plus too. Unlike package url it
// takes a stray % for itself.
func unescape(s string, form bool) string {
	if !strings.ContainsAny(s, "%+") {
		return s
	}
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '+' && form {
			c = ' '
		} else if c == '%' && i+2 < len(s) {
			if n, err := strconv.ParseUint(s[i+1:i+3], 16, 8); err == nil {
				c, i = byte(n), i+2
			}
		}
		out = append(out, c)
	}
	return string(out)
}

// uuidOf returns the UUID that follows from some strings.
func uuidOf(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	sum[6], sum[8] = sum[6]&0x0f|0x80, sum[8]&0x3f|0x80 // version 8, which is for one's own scheme
	s := hex.EncodeToString(sum[:16])
	return s[:8] + "-" + s[8:12] + "-" + s[12:16] + "-" + s[16:20] + "-" + s[20:]
}
