package cli

import (
	"strings"
	"testing"
	"time"
)

func TestAppFlagKeepsJobsWithOneIDApart(t *testing.T) {
	sh, _, smsc := startShell(t)
	later := time.Now().Add(time.Hour).Format(time.RFC3339)
	sh.expect(exitOK, "1 (app shop)  delivered", "send", "+77015550101", "Hi", "--id", "1", "--app", "shop", "--wait")
	sh.expect(exitOK, "", "send", "+77015550102", "Later", "--id", "1", "--app", "news", "--send-at", later)
	sh.expect(exitTimeout, "after --timeout", "watch", "1", "--app", "news", "--timeout", "50ms")
	sh.expect(exitNotFound, "no such job", "cancel", "1")
	sh.expect(exitOK, "1 (app news)  canceled", "cancel", "1", "--app", "news")
	sh.expect(exitOK, "delivered", "status", "1", "--app", "shop")
	sh.expect(exitUsage, "an app's name is", "cancel", "1", "--app", "")

	sh.stdin = "id,to,text\n1,+77015550103,Row\n"
	sh.expect(exitOK, "", "send", "--file", "-", "--app", "crm", "--wait")
	sh.expect(exitOK, "", "send", "--file", "-", "--wait")
	sh.expect(exitOK, "sent before", "send", "--file", "-", "--app", "crm")
	if got := smsc.Accepted(); len(got) != 3 {
		t.Errorf("the SMSC got %+v", got)
	}
	sh.stdin = `{"to": "+77015550103", "text": "Row", "app": "crm"}`
	sh.expect(exitUsage, "give it as --app", "send", "--file", "-")
}

func TestRouteAndCheckKnowOfApps(t *testing.T) {
	t.Parallel()
	const file = `
providers:
  east: &smsc {type: smpp, addr: "127.0.0.1:1", system_id: a, from: East}
  west: *smsc
apps:
  shop: {secret: shop-secret, from: Shop, max_priority: normal}
routes:
  - {app: shop, providers: west, default_from: Bank}
  - {providers: east}
`
	sh := shell{t: t, flags: []string{"-c", tempFile(t, file)}}
	sh.expect(exitOK, "takes route 2", "route", "+77015550101")
	sh.expect(exitOK, `"route":1,"providers":[{"name":"west","from":"Shop"`, "route", "+77015550101", "--app", "shop", "--json")
	sh.expect(exitUsage, "would be refused: from is not among", "route", "+77015550101", "--app", "shop", "--from", "Bank")
	sh.expect(exitUsage, "not among the configuration's apps", "route", "+77015550101", "--app", "news")
	if out := sh.expect(exitOK, "0 webhooks, 1 app\n", "check"); !strings.Contains(out, "warning: http.token is not set") {
		t.Errorf("check printed\n%s", out)
	}
	sh.flags = []string{"-c", tempFile(t, file+"kannel: {listen: '127.0.0.1:0', tls: {cert: missing.pem, key: missing.pem}}")}
	sh.expect(exitUsage, "kannel.tls.cert and tls.key: open missing.pem", "check")
}
