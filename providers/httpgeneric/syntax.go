package httpgeneric

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"unicode"

	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

// syntax is the language of a template. Its errors do not quote the template,
// which may hold secrets.
type syntax struct {
	contentType string
	escape      func(value string) string
	// fits reports whether a value can be written at all. Nil means always.
	fits func(value string) bool
	// check judges a template filled with samples.
	check func(filled string) error
	// omitEmpty is nil for a syntax that has one value.
	omitEmpty func(filled string) string
}

var (
	urlSyntax    = syntax{escape: escapeURL, check: checkURL, omitEmpty: omitFromURL}
	headerSyntax = syntax{escape: func(v string) string { return v }, fits: fitsHeader, check: checkHeader}

	bodySyntaxes = map[string]syntax{
		"json": {contentType: "application/json", escape: escapeJSON, check: checkJSON, omitEmpty: omitFromJSON},
		"form": {contentType: "application/x-www-form-urlencoded", escape: url.QueryEscape, check: checkForm, omitEmpty: omitFromForm},
		"xml":  {contentType: "text/xml; charset=utf-8", escape: escapeXML, fits: vendorhttp.FitsXML, check: checkXML, omitEmpty: omitFromXML},
	}
)

// escapeURL writes a space as %20, which means the same in a path and a query.
func escapeURL(value string) string { return strings.ReplaceAll(url.QueryEscape(value), "+", "%20") }

func checkURL(filled string) error {
	u, err := url.Parse(filled)
	switch {
	case err != nil || u.Host == "":
		return errors.New("want an http:// or https:// address")
	case strings.Contains(filled, "#"):
		return errors.New("what follows # is never sent; write %23")
	case strings.ContainsFunc(filled, unicode.IsSpace):
		return errors.New("has a space or a line break; write %20")
	}
	return nil
}

func fitsHeader(value string) bool { return !strings.ContainsFunc(value, unicode.IsControl) }

func checkHeader(filled string) error {
	if !fitsHeader(filled) {
		return errors.New("has a line break or another control character")
	}
	return nil
}

// escapeJSON leaves the quotes to the template.
func escapeJSON(value string) string {
	quoted, _ := json.Marshal(value) // a string always can be
	return string(quoted[1 : len(quoted)-1])
}

func checkJSON(filled string) error {
	if err := json.Unmarshal([]byte(filled), new(json.RawMessage)); err != nil {
		return fmt.Errorf(`is not valid JSON (%w); a placeholder for text goes inside quotes, as in "{{text}}"`, err)
	}
	return nil
}

func checkForm(filled string) error {
	if _, err := url.ParseQuery(filled); err != nil || !strings.Contains(filled, "=") || strings.ContainsFunc(filled, unicode.IsSpace) {
		return errors.New("want name=value pairs joined by &, on one line, with the fixed parts percent-encoded")
	}
	return nil
}

func escapeXML(value string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(value)) // a Builder does not fail
	return b.String()
}

func checkXML(filled string) error {
	d := xml.NewDecoder(strings.NewReader(filled))
	for hasRoot := false; ; {
		token, err := d.Token()
		switch malformed, ok := errors.AsType[*xml.SyntaxError](err); {
		case ok:
			return fmt.Errorf("is not well-formed XML at its line %d", malformed.Line)
		case errors.Is(err, io.EOF) && hasRoot:
			return nil
		case err != nil:
			return errors.New("want an XML 1.0 document in UTF-8")
		}
		switch token := token.(type) {
		case xml.StartElement:
			hasRoot = true
		case xml.CharData:
			if strings.Contains(string(token), escapeXML(textSample)) {
				return errors.New("has a placeholder inside CDATA, where its escapes would reach the handset; remove the CDATA")
			}
		}
	}
}
