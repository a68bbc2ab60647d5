//go:build debian && linux

package smppserver_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/sms/smpp"
)

// The rocket lies across the end of the first part.
var (
	longText  = strings.Repeat("ж", 66) + "🚀" + strings.Repeat("ә", 80)
	longReply = strings.Repeat("я", 66) + "🚀" + strings.Repeat("ү", 80)
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startSite runs smsq with the app shop, for which a reply is waiting.
func startSite(t *testing.T, secret string) (host, port string, _ *apptest.SMSC) {
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	r := apptest.Start(t, `{providers: {acme: %s}, smpp_server: {listen: "127.0.0.1:0"}, apps: {shop: {secret: %q, receives: ["5555"]}}}`,
		smsc.YAML("concat: payload"), secret)
	check(t, smsc.Inject(smscsim.Inbound{From: "77015550101", To: "5555", Text: longReply}))
	host, port, err := net.SplitHostPort(r.SMPPAddr())
	check(t, err)
	return host, port, smsc
}

func sent(smsc *apptest.SMSC) (all []string) {
	for _, a := range smsc.Accepted() {
		all = append(all, a.From+" "+a.To+" "+a.Text)
	}
	return slices.Sorted(slices.Values(all))
}

func TestNetSMPP(t *testing.T) {
	const secret = "much longer than eight characters"
	for _, kind := range []string{"transceiver", "pair"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			host, port, smsc := startSite(t, secret)
			cmd := exec.CommandContext(t.Context(), "perl", "testdata/client.pl", host, port, secret, kind, longText)
			cmd.Stderr = os.Stderr
			out, err := cmd.Output()
			check(t, err)
			var got struct {
				States []string
				Reply  string
				Query  smpp.State
				Cancel smpp.Status
			}
			check(t, json.Unmarshal(out, &got))
			if !slices.Equal(got.States, slices.Repeat([]string{"DELIVRD"}, 8)) || got.Reply != longReply ||
				got.Query != smpp.Delivered || got.Cancel != smpp.CancelFailed {
				t.Errorf("Net::SMPP learnt %+v", got)
			}
			if !slices.Equal(sent(smsc), slices.Repeat([]string{"Shop 77015550101 " + longText}, 4)) {
				t.Errorf("the SMSC got %q", sent(smsc))
			}
		})
	}
}

// kannelConfig has Kannel use smsq as its SMSC.
const kannelConfig = `group = core
admin-interface = {here}
admin-port = {admin}
admin-password = admin
smsbox-interface = {here}
smsbox-port = {boxes}

group = smsc
smsc = smpp
smsc-id = smsq
host = {host}
port = {port}
transceiver-mode = true
smsc-username = shop
smsc-password = {secret}
system-type = ""

group = smsbox
bearerbox-host = {here}
sendsms-interface = {here}
sendsms-port = {sendsms}

group = sendsms-user
username = user
password = user
max-messages = 10
concatenation = true

group = sms-service
keyword = default
catch-all = true
max-messages = 0
get-url = "{app}/inbound?from=%p&to=%P&coding=%c&data=%b"
`

// startKannel returns the URL of its sendsms.
func startKannel(t *testing.T, settings ...string) string {
	r, err := rig.New()
	check(t, err)
	t.Cleanup(func() {
		check(t, r.Stop())
		if t.Failed() {
			t.Logf("Kannel's logs are in %s", r.Dir)
		} else {
			check(t, r.Remove())
		}
	})
	ports := map[string]int{}
	for _, name := range []string{"{admin}", "{boxes}", "{sendsms}"} {
		ports[name], err = rig.Port()
		check(t, err)
		settings = append(settings, name, fmt.Sprint(ports[name]))
	}
	file, err := r.WriteFile("kannel.conf", strings.NewReplacer(append(settings, "{here}", rig.Host)...).Replace(kannelConfig))
	check(t, err)
	for _, box := range [][2]string{{"bearerbox", "(online"}, {"smsbox", "smsbox:"}} {
		p, err := r.Start(box[0], nil, "/usr/sbin/"+box[0], file)
		check(t, err)
		check(t, p.Await(t.Context(), func() bool {
			status, _ := rig.Get(t.Context(), "http://"+rig.Addr(ports["{admin}"])+"/status.txt?password=admin")
			return strings.Contains(status, box[1])
		}))
	}
	return "http://" + rig.Addr(ports["{sendsms}"]) + "/cgi-bin/sendsms?username=user&password=user&"
}

func TestKannel(t *testing.T) {
	t.Parallel()
	const secret = "eight888" // Kannel sends no more
	host, port, smsc := startSite(t, secret)
	var mu sync.Mutex
	var calls []string
	app := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		call, q := req.URL.Path, req.URL.Query()
		if call == "/inbound" {
			call = fmt.Sprintf("%s %s %s %s", q.Get("from"), q.Get("to"), q.Get("coding"), fromUTF16(q.Get("data")))
		}
		mu.Lock()
		defer mu.Unlock()
		calls = append(calls, call)
	}))
	defer app.Close()
	sendsms := startKannel(t, "{host}", host, "{port}", port, "{secret}", secret, "{app}", app.URL)

	plain := strings.Repeat("x", 152) + "€ and @ " + strings.Repeat("y", 20)
	wantCalls := []string{"+77015550101 5555 2 " + longReply}
	var wantSent []string
	for name, tc := range map[string]struct{ to, text, more, report string }{
		"unicode": {"+77015550101", longText, "coding=2&charset=UTF-8&dlr-mask=7", "1"},
		"plain":   {"77015550102", plain, "dlr-mask=3&validity=60&priority=1", "1"},
		"flash":   {"+77015550103", "Look", "mclass=0&dlr-mask=3", "1"},
		"absent":  {"+77019990001", "Hello", "dlr-mask=2", "2"},
		"refused": {"+77019990002", "Hello", "dlr-mask=3", "2"},
		"invalid": {"12", "Hello", "dlr-mask=19", "16"},
	} {
		query := url.Values{"from": {"Shop"}, "to": {tc.to}, "text": {tc.text}, "dlr-url": {app.URL + "/" + name + "/%d"}}
		apptest.Eventually(t, "Kannel takes "+name, func() bool {
			resp, err := http.Get(sendsms + query.Encode() + "&" + tc.more)
			return err == nil && resp.Body.Close() == nil && resp.StatusCode == http.StatusAccepted
		})
		if wantCalls = append(wantCalls, "/"+name+"/"+tc.report); name != "refused" && name != "invalid" {
			wantSent = append(wantSent, "Shop "+strings.TrimPrefix(tc.to, "+")+" "+tc.text)
		}
	}

	var got []string
	apptest.Eventually(t, "Kannel has called the application", func() bool {
		mu.Lock()
		defer mu.Unlock()
		got = slices.Sorted(slices.Values(calls))
		return len(got) >= len(wantCalls)
	})
	if slices.Sort(wantCalls); !slices.Equal(got, wantCalls) {
		t.Errorf("the application got %q,\nwant %q", got, wantCalls)
	}
	if slices.Sort(wantSent); !slices.Equal(sent(smsc), wantSent) {
		t.Errorf("the SMSC got %q,\nwant %q", sent(smsc), wantSent)
	}
}

func fromUTF16(data string) string {
	text, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().String(data) // it replaces what is invalid
	return text
}
