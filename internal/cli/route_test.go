package cli

import (
	"strings"
	"testing"
)

func TestRoute(t *testing.T) {
	t.Parallel()
	sh := shell{t: t, flags: []string{"-c", tempFile(t, `
default_region: KZ
providers:
  east: {type: smpp, addr: "127.0.0.1:2775", system_id: a, from: East}
  kz: {type: kcell, url: "http://127.0.0.1:8025", login: a, password: b}
routes:
  - {tag: otp, providers: [kz, east], default_from: AcmeID}
  - {country: KZ, providers: [kz, east]}
  - {prefix: "+1", providers: [east], weights: {east: 1}}`)}}

	sh.expect(exitOK, "+77015550101 takes route 2\n", "route", "8 701 555 01 01")
	sh.expect(exitOK, "skipped, invalid_sender", "route", "+77015550101")
	sh.expect(exitOK, "east      East    2 parts of ucs2", "route", "+77015550101", strings.Repeat("ж", 71))
	sh.expect(exitOK, "1 part of gsm7", "route", "+12025550123", "“Hi”", "--transliterate")
	sh.expect(exitOK, "route 3, whose weights", "route", "+12025550123")
	sh.expect(exitOK, "needs no route", "route", "+447700900123", "--provider", "east")

	const want = `{"to":"+77015550101","route":1,"providers":[{"name":"kz","from":"AcmeID","parts":1,"encoding":"gsm7"},` +
		`{"name":"east","from":"AcmeID","parts":1,"encoding":"gsm7"}]}`
	sh.stdin = `{"to": "+77015550101", "text": "Hi", "tag": "otp"}`
	sh.expect(exitOK, want, "route", "+77015550101", "--tag", "otp", "--json")
	sh.expect(exitOK, want, "route", "--job", sh.stdin, "--json")
	sh.expect(exitOK, want, "route", "--job", "-", "--json")

	sh.expect(exitUsage, "would be rejected: no_route", "route", "+447700900123")
	sh.expect(exitUsage, `"error":{"reason":"too_long"`, "route", "+12025550123", strings.Repeat("a", 161), "--max-parts", "1", "--json")
	sh.expect(exitUsage, "too short", "route", "+12")
	sh.expect(exitUsage, "sendat", "route", "--job", `{"to": "+12025550123", "text": "Hi", "sendat": "x"}`)
	sh.expect(exitUsage, "either a NUMBER or --job", "route")
}
