package simhost

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/smsq-io/smsq/internal/sim/vendorsim"
)

// addDescribed adds the vendors of package vendorsim, which share the host's address.
func (h *Host) addDescribed(mux *http.ServeMux) {
	for _, name := range vendorsim.Names() {
		api := vendorsim.New(name, vendorsim.Options{
			Login: login, Password: password, Secret: password, InboundURL: h.hookURL(name),
			ReceiptDelay: h.opts.ReceiptDelay, OnAccept: h.recorder(name),
		})
		p := &Provider{Name: name, Addr: h.URL(), parseCode: httpStatus}
		p.inject = func(_ context.Context, sms SMS) (*Reply, error) { return nil, api.Inbound(sms.From, sms.To, sms.Text) }
		mux.Handle(api.Pattern(), p.gateway(p.failPosts(api)))
		h.add(p, api.Close)
	}
}

// describedConfig returns the lines of those vendors in the configuration.
func (h *Host) describedConfig() string {
	if !h.opts.Described {
		return ""
	}
	more := map[string]string{
		"vonage": ", signing_key: " + password,
		"sinch":  ", signing_key: " + password,
		"telnyx": fmt.Sprintf(", signing_key: %q, sender_pool: sim", vendorsim.TelnyxKey(password)),
	}
	var b strings.Builder
	for _, name := range vendorsim.Names() {
		fmt.Fprintf(&b, "  %[1]s: {type: %[1]s, url: %q, login: %s, password: %s, from: Acme, hook_token: %s%s}\n",
			name, h.URL(), login, password, hookToken, more[name])
	}
	return b.String()
}
