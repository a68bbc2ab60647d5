//go:build linux

package rig

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/kcellsim"
	"github.com/smsq-io/smsq/internal/sim/keepsmssim"
	"github.com/smsq-io/smsq/internal/sim/smscentresim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/wait"
)

// The account at every simulated provider.
const (
	Login    = "acme"
	Password = "secret"
	Sender   = "Acme"
)

// SMPP returns the settings of a provider for a simulated SMSC.
func SMPP(smsc *smscsim.Server, more ...string) []string {
	return append([]string{"type: smpp", "addr: " + smsc.Addr(), "system_id: " + Login, "password: " + Password, "from: " + Sender}, more...)
}

// VendorTypes lists the types of provider that StartVendor simulates.
var VendorTypes = []string{"kcell", "keepsms", "smscentre"}

// Vendor is a simulated provider that speaks HTTP.
type Vendor struct {
	// Settings describe it to a replica.
	Settings []string

	server   *httptest.Server
	closeSim func()
	requests atomic.Int64
}

// StartVendor serves one of VendorTypes. Each answer takes latency to come back,
// after its request has had its effect.
func StartVendor(kind string, latency time.Duration, onAccept func(sim.Accepted)) *Vendor {
	var simulator interface {
		http.Handler
		Close()
	}
	var path, receipts string
	switch kind {
	case "kcell":
		simulator = kcellsim.New(kcellsim.Options{Login: Login, Password: Password, ReceiptDelay: latency, OnAccept: onAccept})
		path, receipts = kcellsim.Path, "hook_token: rig-hook-token"
	case "keepsms":
		simulator = keepsmssim.New(keepsmssim.Options{Login: Login, Password: Password, ReceiptDelay: latency, OnAccept: onAccept})
		path, receipts = keepsmssim.Path, "hook_token: rig-hook-token"
	case "smscentre":
		simulator = smscentresim.New(smscentresim.Options{Login: Login, Password: Password, ReceiptDelay: latency, OnAccept: onAccept})
		path, receipts = "/", "poll_interval: 2s"
	default:
		panic("no simulator for the type " + kind)
	}
	v := &Vendor{closeSim: simulator.Close}
	v.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v.requests.Add(1)
		simulator.ServeHTTP(w, r)
		wait.Sleep(r.Context(), latency) // the end of the answer leaves when this returns
	}))
	v.Settings = []string{"type: " + kind, "url: " + v.server.URL + path, "login: " + Login, "password: " + Password, "from: " + Sender, receipts}
	return v
}

// Requests counts the requests so far, polls included.
func (v *Vendor) Requests() int { return int(v.requests.Load()) }

// DropConnections hangs up on every client, answered or not.
func (v *Vendor) DropConnections() { v.server.CloseClientConnections() }

// Close stops the vendor and its callbacks.
func (v *Vendor) Close() {
	v.closeSim()
	v.server.Close()
}
