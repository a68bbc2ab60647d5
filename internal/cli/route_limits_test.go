package cli

import "testing"

func TestRouteAndCheckShowLimits(t *testing.T) {
	t.Parallel()
	sh := shell{t: t, flags: []string{"-c", tempFile(t, `
currency: USD
providers:
  east: {type: smpp, addr: "127.0.0.1:2775", system_id: a, from: East, prices: {KZ: 0.014}}
limits:
  - {name: codes, per: number, tag: otp, max: 5, in: 10m}
  - {per: app, max: 1, in: 90s, count: parts}
  - {name: bill, per: all, max: 0.5, in: 1d, count: cost}`)}}

	sh.expect(exitOK, `
LIMIT      ALLOWS                    COUNTED FOR     THIS JOB
codes      5 jobs per number in 10m  +77015550101    1
limits[2]  1 part per app in 90s     jobs of no app  1
bill       0.5 USD in 1d             all its jobs    0.014
`, "route", "+77015550101", "--tag", "otp")
	sh.expect(exitOK, `"limits":[{"name":"limits[2]","allows":"1 part per app in 90s","uses":"1"},`, "route", "+77015550101", "--json")
	sh.expect(exitUsage, "limit_exceeded: bill allows 0.5 USD in 1d, and the provider has no price", "route", "+12025550123")
	sh.expect(exitOK, "3 limits\nwarning: providers.east.prices has no default, and bill counts cost", "check")
}
