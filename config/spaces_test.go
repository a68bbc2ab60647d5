package config

import (
	"strings"
	"testing"
)

func TestOddSpacesAreNamedWithTheirLine(t *testing.T) {
	for file, want := range map[string]string{
		"retention: 48h\nnats:\n\tprefix: eu\n":               "line 3: is indented with a tab",
		"nats:\n  prefix: eu\n\ttoken: hush\n":                "line 3: is indented with a tab",
		"nats:\r\n  prefix: eu\r\n\r\n  \ttoken: hush\r\n":    "line 4: is indented with a tab",
		"default_region:\u00a0DE\nretention: 48h\n":           "line 1: has a no-break space (U+00A0)",
		"retention: 48h\ndefault_region: \u00a0DE\n":          "line 2: has a no-break space",
		"retention: 48h\u00a0\n":                              "line 1: has a no-break space",
		"nats:\n\u00a0\u00a0token: hush\n\u00a0\u00a0user: a": "line 2: has a no-break space",
		"nats:\n\u3000token: hush\n":                          "line 2: has an unusual space (U+3000)",
		"# note:\u00a0a\nnats:\n\ttoken: hush\n":              "line 3: is indented with a tab",
		"nats:\n  token: \"a:\u00a0hush\"\nretention: soon\n": "line 3: retention: must be a positive duration",
	} {
		if _, err := Parse([]byte(file)); err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	if c, err := Parse([]byte("nats:\n  token: a:\u00a0b\n")); err != nil || c.NATS.Token != "a:\u00a0b" {
		t.Errorf("a no-break space in a value: %v", err)
	}
}
