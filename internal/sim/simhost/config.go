package simhost

import (
	"fmt"
	"net"
	"net/url"
	"strings"
)

// ConfigHeader is the first line of every configuration that a Host writes.
const ConfigHeader = "# Written by smsq sim. Every provider here is simulated.\n"

const providersAndRoutes = `providers:
  smpp: {type: smpp, addr: %[1]q, system_id: %[6]s, password: %[7]s, from: Acme}
  rapporto: {type: rapporto, addr: %[2]q, system_id: %[6]s, password: %[7]s, from: Acme}
  kcell: {type: kcell, url: %[3]q, login: %[6]s, password: %[7]s, from: Acme, hook_token: %[8]s}
  smscentre: {type: smscentre, url: %[4]q, login: %[6]s, password: %[7]s, from: Acme, poll_interval: 1s}
  keepsms: {type: keepsms, url: %[5]q, login: %[6]s, password: %[7]s, from: Acme, hook_token: %[8]s}
  premium: {type: premium, secret: %[7]s, hook_token: %[8]s}
%[9]sroutes:
  - {country: KZ, providers: [kcell, smpp]}
  - {country: RU, providers: [rapporto, smpp]}
  - {country: UA, providers: [smscentre, smpp]}
  - {country: [ES, PT], providers: [keepsms, smpp]}
%[10]s  - {providers: [smpp]}
`

// Config returns a configuration for smsq that uses every simulator.
func (h *Host) Config() string {
	var b strings.Builder
	b.WriteString(ConfigHeader + "http:\n")
	// Where the hooks are on this machine, smsq itself must listen there.
	if u, err := url.Parse(h.opts.PublicURL); err == nil && u.Scheme == "http" && u.Port() != "" &&
		(u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()) {
		fmt.Fprintf(&b, "  listen: %q\n", u.Host)
	}
	fmt.Fprintf(&b, "  public_url: %q\n", h.opts.PublicURL)
	addr := map[string]string{}
	for _, p := range h.providers {
		addr[p.Name] = p.Addr
	}
	more, moreRoutes := h.describedConfig(), ""
	if h.opts.Silent {
		more += fmt.Sprintf("  %s: {type: smpp, addr: %q, system_id: %s, password: %s, from: Acme}\n", silent, addr[silent], login, password)
		moreRoutes = "  - {country: GB, providers: [" + silent + ", smpp], choose: best}\n"
	}
	fmt.Fprintf(&b, providersAndRoutes,
		addr["smpp"], addr["rapporto"], addr["kcell"], addr["smscentre"], addr["keepsms"], login, password, hookToken, more, moreRoutes)
	return b.String()
}
