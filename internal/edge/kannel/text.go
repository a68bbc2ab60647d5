package kannel

import (
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
)

var utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)

// iconvNames are the names that Kannel takes and the two indexes lack, or read otherwise.
var iconvNames = map[string]string{
	"ascii": "us-ascii", "ucs-2be": "utf-16be", "ucs-2le": "utf-16le", "utf16be": "utf-16be", "utf16le": "utf-16le",
	"iso8859-1": "latin1", "iso88591": "latin1",
}

var errCharset = errors.New("the charset is unknown, or the text is not in it")

func charsetNamed(name string) (encoding.Encoding, error) {
	name = strings.ToLower(name)
	if usual, ok := iconvNames[name]; ok {
		name = usual
	}
	if charset, _ := ianaindex.IANA.Encoding(name); charset != nil {
		return charset, nil
	}
	if charset, err := htmlindex.Get(name); err == nil && charset != encoding.Replacement {
		return charset, nil
	}
	return nil, errCharset
}

// charsetOf returns that of a body of text. HTTP's default is Latin-1, but what is valid
// UTF-8 is hardly ever meant as that.
func charsetOf(body string, typeOptions map[string]string) string {
	if name := typeOptions["charset"]; name != "" {
		return name
	}
	if utf8.ValidString(body) {
		return "utf-8"
	}
	return "latin1"
}

// decode reads text in a charset, by default UTF-8. It replaces no character.
func decode(raw, name string) (string, error) {
	if name == "" || strings.EqualFold(name, "utf-8") {
		if !utf8.ValidString(raw) {
			return "", errCharset
		}
		return raw, nil
	}
	charset, err := charsetNamed(name)
	if err != nil {
		return "", err
	}
	text, err := charset.NewDecoder().String(raw)
	if err != nil {
		return "", errCharset
	}
	// A decoder puts this character for what it cannot read, but a text may also hold it.
	if strings.Contains(text, "\uFFFD") {
		if again, err := charset.NewEncoder().String(text); err != nil || again != raw {
			return "", errCharset
		}
	}
	return text, nil
}
