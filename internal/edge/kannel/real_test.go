//go:build debian

package kannel_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// gateway is Kannel or smsq, between an SMSC and an application of its own.
type gateway struct {
	t    *testing.T
	addr string
	smsc *apptest.SMSC
	app  *httptest.Server

	mu      sync.Mutex
	calls   []string
	submits []smscsim.Submit
}

// answers are what the application says to an inbound message, by its first word.
var answers = map[string][2]string{
	"plain": {"text/plain", " Thanks,  and bye\n"},
	"page":  {"text/html", "<html><body>\n<b>Tom</b> &amp; Jerry</body></html>"},
}

const inboundCodes = "p=%p&P=%P&q=%q&Q=%Q&i=%i&t=%t&T=%T&I=%I&a=%a&b=%b&e=%e&k=%k&s=%s&S=%S&r=%r&c=%c&C=%C&u=%u&d=%d" +
	"&m=%m&M=%M&v=%v&V=%V&B=%B&f=%f&O=%O&rest=%%%20%Z"

func newGateway(t *testing.T) *gateway {
	g := &gateway{t: t}
	g.app = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.calls = append(g.calls, req.RequestURI)
		if answer, ok := answers[req.URL.Query().Get("k")]; ok {
			w.Header().Set("Content-Type", answer[0])
			fmt.Fprint(w, answer[1])
		} else {
			w.Header().Set("Content-Type", "text/plain")
		}
	}))
	t.Cleanup(g.app.Close)
	// Kannel keeps two reports in order only if they are apart. It gives 34 for an expiry in a TLV.
	opts := smscsim.Options{ReceiptDelay: time.Second, ReceiptForm: smscsim.TextOnly, Script: func(m smscsim.Submit, _ *smscsim.Verdict) {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.submits = append(g.submits, m)
	}}
	g.smsc = apptest.NewSMSC(t, opts)
	return g
}

func startKannel(t *testing.T) *gateway {
	g := newGateway(t)
	r := &rig.Rig{Dir: t.TempDir()}
	t.Cleanup(func() { g.must(r.Stop()) })
	k, err := r.StartKannel(t.Context(), rig.Kannel{
		SMSCAddr: g.smsc.Addr(), Core: "dlr-storage = internal", SMSC: `allowed-prefix = "7;+7;8"`,
		User: fmt.Sprintf("max-messages = 255\nconcatenation = true\n\n"+
			"group = sms-service\nkeyword = default\ncatch-all = true\nomit-empty = true\nget-url = %q", g.app.URL+"/in?"+inboundCodes),
	})
	g.must(err)
	g.addr = k.Addr
	return g
}

func startSMSQ(t *testing.T) *gateway {
	g := newGateway(t)
	r := apptest.Start(t, `
kannel: {listen: "127.0.0.1:0"}
apps: {%s: {secret: %s, callbacks: [%q], receives: ["*"], kannel_get_url: %q}}
providers: {smsc: {type: smpp, addr: %q, system_id: test, password: secret}}
routes: [{prefix: ["+7"], providers: [smsc]}]`, rig.Login, rig.Password, g.app.URL, g.app.URL+"/in?"+inboundCodes, g.smsc.Addr())
	u, err := url.Parse(r.SendSMSURL())
	g.must(err)
	g.addr = u.Host
	apptest.Eventually(t, "smsq is bound", func() bool { return g.smsc.Stats().Binds > 0 })
	return g
}

func (g *gateway) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

// ask writes a request as it is, and returns the answer's status, type and body.
func (g *gateway) ask(request, to string) string {
	request = strings.NewReplacer(
		"{login}", "username="+rig.Login+"&password="+rig.Password, "{user}", rig.Login, "{password}", rig.Password,
		"{to}", to, "{app}", g.app.URL+"/"+to, "{cb}", url.QueryEscape(g.app.URL+"/"+to),
	).Replace(request)
	if head, body, posts := strings.Cut(request, "\r\n\r\n"); posts && strings.HasPrefix(head, "POST") {
		request = fmt.Sprintf("%s\r\nContent-Length: %d\r\n\r\n%s", head, len(body), body)
	}
	conn, err := net.Dial("tcp", g.addr)
	g.must(err)
	defer conn.Close()
	g.must(conn.SetDeadline(time.Now().Add(apptest.Patience)))
	_, err = io.WriteString(conn, request)
	g.must(err)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	g.must(err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	g.must(err)
	return fmt.Sprintf("%d %s %d %q", resp.StatusCode, resp.Header.Get("Content-Type"), resp.ContentLength, body)
}

// sent returns each part that the SMSC was given for numbers that start alike.
func (g *gateway) sent(to string) (parts []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, m := range g.submits {
		if number := strings.TrimPrefix(m.To, "+"); strings.HasPrefix(number, to[:8]) {
			parts = append(parts, fmt.Sprintf("%s>%s %d/%d flash=%t %q", m.From, number, m.Part, m.Of, m.Flash || m.DataCoding == 0xF0, m.Text))
		}
	}
	slices.Sort(parts)
	return parts
}

// varying matches the values that differ from run to run, if they have the right form.
var varying = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d\+\d\d:\d\d:\d\d|(T=|date%3A)\d{10}\b|(F=|id%3A)\d+`)

// called returns the calls that the application got about a number, in order.
func (g *gateway) called(to string) (calls []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, call := range g.calls {
		if strings.Contains(call, to) {
			calls = append(calls, varying.ReplaceAllString(call, "_"))
		}
	}
	return calls
}

// same waits until both gateways have n of something, and compares those.
func same(ctx context.Context, t *testing.T, kannel, smsq *gateway, what string, n int, of func(*gateway, string) []string, to string) {
	t.Helper()
	_ = rig.Until(ctx, apptest.Patience, what, func() bool { return min(len(of(kannel, to)), len(of(smsq, to))) >= n })
	if want, got := of(kannel, to), of(smsq, to); !slices.Equal(got, want) || len(want) != n {
		t.Errorf("%s, of which there should be %d\nKannel: %q\nsmsq:   %q", what, n, want, got)
	}
}

func TestSameAsKannel(t *testing.T) {
	kannel, smsq := startKannel(t), startSMSQ(t)
	numberOf := func(i int) string {
		if requests[i].to != "" {
			return requests[i].to
		}
		return fmt.Sprintf("7701%04d100", 5000+i)
	}
	for i, c := range requests {
		if want, got := kannel.ask(c.request, numberOf(i)), smsq.ask(c.request, numberOf(i)); got != want {
			t.Errorf("%s\nKannel: %s\nsmsq:   %s", c.name, want, got)
		}
	}
	inboundFrom := func(i int) string { return fmt.Sprintf("7702%04d100", 5000+i) }
	for i, c := range inbound {
		for _, g := range []*gateway{kannel, smsq} {
			g.must(g.smsc.Inject(smscsim.Inbound{From: inboundFrom(i), To: "5432", Text: c.text}))
		}
	}
	// The second round finds what came unasked during the first.
	ctx := apptest.Context(t)
	for range 2 {
		for i, c := range requests {
			same(ctx, t, kannel, smsq, c.name+": parts", c.parts, (*gateway).sent, numberOf(i))
			same(ctx, t, kannel, smsq, c.name+": reports", c.reports, (*gateway).called, numberOf(i))
		}
		for i, c := range inbound {
			same(ctx, t, kannel, smsq, c.text+": calls", 1, (*gateway).called, inboundFrom(i))
			same(ctx, t, kannel, smsq, c.text+": replies", c.replies, (*gateway).sent, inboundFrom(i))
		}
	}
}

const netSDS = `
use NetSDS::Kannel;
my ($url, $user, $password, $callback) = @ARGV;
my $kannel = NetSDS::Kannel->new(sendsms_url => $url, sendsms_user => $user, sendsms_passwd => $password);
print $kannel->send(from => 'Acme', to => '+77015550101', text => 'Сәлем, әлем', coding => 2, dlr_url => $callback, msgid => 42) // $kannel->errstr;
`

const netSDSReport = `
use CGI; use NetSDS::Kannel;
my %report = NetSDS::Kannel->new->receive(CGI->new($ARGV[0]));
print "@report{qw(type msgid from to dlr_state)}";
`

func TestNetSDSSendsAndGetsItsReport(t *testing.T) {
	g := startSMSQ(t)
	perl := func(want string, args ...string) {
		t.Helper()
		if out, err := exec.CommandContext(apptest.Context(t), "perl", append([]string{"-e"}, args...)...).Output(); string(out) != want {
			t.Fatalf("got %q and %v, want %q", out, err, want)
		}
	}
	perl("0: Accepted for delivery", netSDS, "http://"+g.addr+"/cgi-bin/sendsms", rig.Login, rig.Password, g.app.URL+"/dlr")
	apptest.Eventually(t, "the report has come", func() bool { return len(g.called("77015550101")) == 1 })
	g.mu.Lock()
	defer g.mu.Unlock()
	perl("dlr 42 +77015550101 Acme 1", netSDSReport, strings.TrimPrefix(g.calls[0], "/dlr?"))
	if len(g.submits) != 1 || g.submits[0].Text != "Сәлем, әлем" {
		t.Errorf("the SMSC got %+v", g.submits)
	}
}
