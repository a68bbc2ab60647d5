package cli

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

const importedLink = `group = smsc
smsc = smpp
smsc-id = %s
host = %s
%s
smsc-username = acme
smsc-password = "p$w\"1"
system-type = ""

`

const importedRest = `group = smsbox
sendsms-interface = 127.0.0.1
sendsms-port = 13013
global-sender = Acme

group = sendsms-user
username = shop
password = Shop-pass

group = sendsms-user
username = alerts
password = Alert-pass
forced-smsc = spare
default-sender = Alerts

group = sms-service
keyword = default
get-url = "%s/in?key=Url-pass&text=%%a"
max-messages = 0
`

// The test sets variables, so it cannot run in parallel.
func TestAnImportedFileIsValidAndDelivers(t *testing.T) {
	account := smscsim.Options{SystemID: "acme", Password: `p$w"1`}
	spare := apptest.NewSMSC(t, account)
	account.ResponseID, account.ReceiptID = "%X", "%d"
	home := apptest.NewSMSC(t, account)
	calls := make(chan string, 10)
	application := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		calls <- req.URL.RequestURI()
		fmt.Fprint(w, "OK")
	}))
	t.Cleanup(application.Close)
	link := func(id string, smsc *apptest.SMSC, settings string) string {
		host, port, _ := net.SplitHostPort(smsc.Addr())
		return fmt.Sprintf(importedLink, id, host, fmt.Sprintf(settings, port))
	}
	kannelConf := tempFile(t, link("home", home, "port = %s\nmsg-id-type = 1\nallowed-prefix = 7701\ndenied-smsc-id = spare")+
		link("home", home, "receive-port = %s")+
		link("spare", spare, "port = %s\ntransceiver-mode = true\nallowed-smsc-id = spare")+
		fmt.Sprintf(importedRest, application.URL))

	sh, envFile := shell{t: t}, filepath.Join(t.TempDir(), "env")
	yaml := sh.expect(exitOK, "smsq: WARNING: "+kannelConf+":7: allowed-prefix", "import", kannelConf, "--env", envFile)
	if info, err := os.Stat(envFile); err != nil || info.Mode().Perm() != 0o600 {
		t.Fatalf("the variables' file: %v, %v", info, err)
	}
	variables, _ := os.ReadFile(envFile)
	for line := range strings.Lines(string(variables)) {
		name, value, _ := strings.Cut(line, "=")
		t.Setenv(name, strings.Trim(value, "'\n"))
	}
	sh.expect(exitUsage, "exists already", "import", kannelConf, "--env", envFile)
	sh.expect(exitOK, "is valid: 2 providers, 2 routes", "check", "--config", tempFile(t, yaml), "--connect")

	r := apptest.Start(t, "%s", strings.Replace(yaml, "127.0.0.1:13013", "127.0.0.1:0", 1))
	sendsms := func(user, password, to string) int {
		t.Helper()
		resp, err := http.Get(r.SendSMSURL() + "?" + url.Values{"user": {user}, "pass": {password}, "to": {to}, "text": {"Hi"},
			"dlr-mask": {"1"}, "dlr-url": {application.URL + "/dlr?user=%n&link=%i&from=%P"}}.Encode())
		if err != nil {
			t.Fatal(err)
		}
		resp.Body.Close()
		return resp.StatusCode
	}
	called := func(want string) {
		t.Helper()
		select {
		case got := <-calls:
			if got != want {
				t.Errorf("the application got %s, want %s", got, want)
			}
		case <-apptest.Context(t).Done():
			t.Fatalf("the application never got %s", want)
		}
	}
	if err := home.Inject(smscsim.Inbound{From: "77015550101", To: "5432", Text: "hello"}); err != nil {
		t.Fatal(err)
	}
	called("/in?key=Url-pass&text=hello")
	sendsms("shop", "Shop-pass", "+77015550101")
	called("/dlr?user=shop&link=home&from=Acme")
	sendsms("alerts", "Alert-pass", "+77015550101")
	called("/dlr?user=alerts&link=spare&from=Alerts")
	if status := sendsms("shop", "Shop-pass", "+77025550101"); status != http.StatusForbidden {
		t.Errorf("a number outside allowed-prefix got %d", status)
	}
	if len(home.Accepted()) != 1 || len(spare.Accepted()) != 1 {
		t.Errorf("the SMSCs took %v and %v, want one message each and no reply", home.Accepted(), spare.Accepted())
	}
}

func TestImportRefusesBadInput(t *testing.T) {
	t.Parallel()
	sh, good := shell{t: t}, tempFile(t, "group = sendsms-user\nusername = u\npassword = p")
	sh.expect(exitUsage, "no such file", "import", filepath.Join(t.TempDir(), "kannel.conf"))
	sh.expect(exitUsage, ":1: is not of the form", "import", tempFile(t, "providers:"))
	sh.expect(exitUsage, "--region must be", "import", good, "--region", "UK")
	sh.expect(exitOK, "it needs 2 variables, which --env FILE writes", "import", good, "--region", "kz")
}
