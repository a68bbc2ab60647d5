package cli

import (
	"regexp"
	"testing"

	"github.com/smsq-io/smsq/internal/sim/vendorsim"
)

// Package httpgeneric sends through each of these texts.
func TestDescribePrintsAValidConfiguration(t *testing.T) {
	t.Parallel()
	sh := shell{t: t}
	for _, vendor := range vendorsim.Names() {
		text := sh.expect(exitOK, "type: http", "describe", vendor)
		text = regexp.MustCompile(` url: https://[^/]+`).ReplaceAllLiteralString(text, " url: http://127.0.0.1:1")
		text = regexp.MustCompile(`: \$\{\w+_PUBLIC_KEY\}`).ReplaceAllLiteralString(text, ": "+vendorsim.TelnyxKey(""))
		text = regexp.MustCompile(`\$\{\w+\}`).ReplaceAllLiteralString(text, "value")
		sh.expect(exitOK, "is valid: 1 provider", "check", "-c", tempFile(t, text))
	}
	sh.expect(exitUsage, "there are infobip, plivo, sinch, telnyx, twilio, vonage", "describe", "../http")
	sh.expect(exitUsage, "providers.us.password: is required", "check", "-c",
		tempFile(t, "providers: {us: {type: twilio, url: 'http://127.0.0.1:1', login: AC1}}"))
}
