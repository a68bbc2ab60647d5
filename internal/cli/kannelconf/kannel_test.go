//go:build debian && linux

package kannelconf

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// The links have each of the rules that are easy to misread.
var realLinks = map[string]string{
	"home":   `allowed-prefix = "+44;+49"|preferred-prefix = "+4477;\` + "\n" + `+4478"|denied-smsc-id = vip`,
	"except": `denied-prefix = +44;+53|allowed-prefix = +4478|denied-smsc-id = "vip;abroad"`,
	"vip":    `allowed-smsc-id = vip|denied-prefix = "+53; +49"`,
	"abroad": `preferred-smsc-id = abroad|denied-prefix = +4|denied-smsc-id-regex = ^v`,
	"empty":  `allowed-prefix = ""`,
	"down":   `preferred-prefix = +49|allowed-prefix = +49`,
}

var realUsers = map[string]string{
	"plain":   "allowed-prefix = +999",
	"forced":  "forced-smsc = vip|default-smsc = abroad",
	"hinted":  "default-smsc = abroad",
	"unknown": "default-smsc = nowhere",
}

const (
	realPassword = `p"w\ #1`
	realTLV      = 0x1401
)

// TestKannelRoutesAlike gives one file to Kannel and to the importer.
func TestKannelRoutesAlike(t *testing.T) {
	k := startKannel(t)
	result, err := Convert(k.path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	cfg := load(t, result)
	if got := string(cfg.Providers["home"].Password); got != realPassword {
		t.Errorf("the password is %q, and Kannel bound with %q", got, realPassword)
	}
	for name := range realUsers {
		for _, number := range []string{"+447700900123", "+447800900123", "+447900900123", "+4915112345678", "+5351234567", "+12025550123"} {
			first, backups := routed(cfg, name, number)
			if first = slices.DeleteFunc(first, func(id string) bool { return id == "down" }); len(first) == 0 {
				first = slices.DeleteFunc(backups, func(id string) bool { return id == "down" })
			}
			if got := k.linksFor(t, name, number, len(first)); !slices.Equal(got, first) {
				t.Errorf("Kannel sends from %s to %s through %v, and smsq through %v", name, number, got, first)
			}
		}
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if got := cfg.Providers["home"].TLVs[realTLV]; got != k.tlv || got == "" {
		t.Errorf("the TLV is %q, and Kannel sent %q", got, k.tlv)
	}
}

type realKannel struct {
	path, sendsms string
	arrived       chan string

	mu  sync.Mutex
	tlv string
}

func startKannel(t *testing.T) *realKannel {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	port := func() int {
		n, err := rig.Port()
		must(err)
		return n
	}
	admin, sendsms := port(), port()
	k := &realKannel{sendsms: rig.Addr(sendsms), arrived: make(chan string, 1)}
	groups := []string{
		fmt.Sprintf("group=core|admin-interface=%s|admin-port=%d|admin-password=x|smsbox-interface=%[1]s|smsbox-port=%[3]d", rig.Host, admin, port()),
		fmt.Sprintf("group=smsbox|bearerbox-host=%s|sendsms-interface=%[1]s|sendsms-port=%d|global-sender=Acme|denied-prefix=+4", rig.Host, sendsms),
		fmt.Sprintf("group=smpp-tlv|name=n|tag=%#x|type=integer|length=2|const=258|smsc-id=home", realTLV),
	}
	for id, rules := range realLinks {
		smsc, err := smscsim.New(smscsim.Options{SystemID: "acme", Password: realPassword, Script: func(m smscsim.Submit, _ *smscsim.Verdict) {
			if k.mu.Lock(); id == "home" {
				k.tlv = string(m.TLVs[realTLV])
			}
			k.mu.Unlock()
			k.arrived <- id
		}})
		must(err)
		t.Cleanup(smsc.Close)
		smsc.SetHostDown(1, id == "down") // Kannel can crash if a login is refused while it starts
		host, port, _ := net.SplitHostPort(smsc.Addr())
		groups = append(groups, smpp(id, "host="+host, "port="+port+" # a comment", `smsc-password="p\"w\\ #1"`, `system-type=""`)+"|"+rules)
	}
	for name, rules := range realUsers {
		groups = append(groups, user(name, rules))
	}

	r := &rig.Rig{Dir: t.TempDir()}
	t.Cleanup(func() { must(r.Stop()) })
	var err error
	k.path, err = r.WriteFile("kannel.conf", conf(groups...))
	must(err)
	start := func(name string, ready func(status string) bool) {
		p, err := r.Start(name, nil, "/usr/sbin/"+name, "-v", "2", k.path)
		must(err)
		must(p.Await(t.Context(), func() bool {
			status, err := rig.Get(t.Context(), "http://"+rig.Addr(admin)+"/status.txt?password=x")
			return err == nil && ready(status)
		}))
	}
	start("bearerbox", func(status string) bool { return strings.Count(status, "(online") == len(realLinks)-1 })
	start("smsbox", func(status string) bool { return strings.Contains(status, "smsbox:") })
	return k
}

// linksFor returns the links that Kannel uses for a message. It draws one at random, so
// the message is repeated until as many as expected have shown, and a few times more.
func (k *realKannel) linksFor(t *testing.T, user, number string, expected int) (links []string) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	query := url.Values{"user": {user}, "pass": {"pw-" + user}, "to": {number}, "text": {"Hi"}}
	for i := 0; i < 8 || len(links) < expected && i < 200; i++ {
		req, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+k.sendsms+"/cgi-bin/sendsms?"+query.Encode(), nil)
		req.Close = true
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		answer, _ := io.ReadAll(resp.Body)
		resp.Body.Close()
		if strings.HasPrefix(string(answer), "Not routable") || strings.HasPrefix(string(answer), "3: Queued") {
			return nil
		}
		select {
		case id := <-k.arrived:
			links = append(links, id)
			links = slices.Compact(slices.Sorted(slices.Values(links)))
		case <-ctx.Done():
			t.Fatalf("nothing arrived after the answer %q", answer)
		}
	}
	return links
}
