// Package simhost runs all the simulated providers together, with a configuration
// that points smsq at them and one way to script their faults.
package simhost

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
)

// The one account that every simulator knows. It guards nothing real.
const (
	login     = "smsq"
	password  = "sim"
	hookToken = "sim"
)

// silent names the provider that Options.Silent adds.
const silent = "silent"

// remembered is how many accepted submits the host keeps.
const remembered = 1000

// Options configure a Host. The zero value listens on free ports of 127.0.0.1.
type Options struct {
	Interface                        string
	SMPPPort, RapportoPort, HTTPPort int
	// PublicURL is where smsq takes hooks. Default http://127.0.0.1:8080.
	PublicURL string
	// ReceiptDelay is the time from a submit to its receipt.
	ReceiptDelay time.Duration
	// Described adds the vendors of package vendorsim.
	Described bool
	// Silent adds an SMSC that accepts everything and delivers nothing, as the first
	// provider of a route for GB that has choose: best.
	Silent bool
	// OnAccept is called for each accepted submit, one at a time.
	OnAccept func(Accepted)
}

// Accepted is a submit that one of the providers took.
type Accepted struct {
	Provider string `json:"provider"`
	sim.Accepted
}

// Host is the running simulators.
type Host struct {
	opts      Options
	listener  net.Listener
	providers []*Provider
	closers   []func()

	mu       sync.Mutex
	accepted []Accepted
}

// Start opens the ports. The host needs a Close.
func Start(opts Options) (*Host, error) {
	opts.Interface = cmp.Or(opts.Interface, "127.0.0.1")
	opts.PublicURL = strings.TrimRight(cmp.Or(opts.PublicURL, "http://127.0.0.1:8080"), "/")
	h := &Host{opts: opts}
	if err := h.start(); err != nil {
		h.Close()
		return nil, err
	}
	return h, nil
}

func (h *Host) start() (err error) {
	if err := h.addSMSC("smpp", h.opts.SMPPPort); err != nil {
		return err
	}
	if err := h.addSMSC("rapporto", h.opts.RapportoPort); err != nil {
		return err
	}
	if h.opts.Silent {
		if err := h.addSMSC(silent, 0); err != nil {
			return err
		}
	}
	if h.listener, err = net.Listen("tcp", h.listenOn(h.opts.HTTPPort)); err != nil {
		return fmt.Errorf("http: %w", err)
	}
	mux := http.NewServeMux()
	h.addKcell(mux)
	h.addSMSCentre(mux)
	h.addKeepSMS(mux)
	h.addPremium()
	if h.opts.Described {
		h.addDescribed(mux)
	}
	mux.Handle("/control/", h.control())

	server := &http.Server{Handler: mux, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(h.listener) }) // it ends with Close
	h.closers = append(h.closers, serving.Wait, func() { _ = server.Close() })
	return nil
}

// Close hangs up on everyone.
func (h *Host) Close() {
	for _, f := range slices.Backward(h.closers) {
		f()
	}
}

// URL is where the HTTP providers and the control API are.
func (h *Host) URL() string { return "http://" + reachable(h.listener.Addr().String()) }

// Providers lists the simulators.
func (h *Host) Providers() []*Provider { return h.providers }

// Provider finds a simulator by its name, which is also its type in a configuration.
func (h *Host) Provider(name string) (*Provider, error) {
	var names []string
	for _, p := range h.providers {
		if p.Name == name {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return nil, fmt.Errorf("no provider %.48q; there are %s", name, strings.Join(names, ", "))
}

// Accepted returns the latest submits, oldest first.
func (h *Host) Accepted() []Accepted {
	h.mu.Lock()
	defer h.mu.Unlock()
	return append([]Accepted{}, h.accepted...)
}

func (h *Host) forgetAccepted() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.accepted = nil
}

func (h *Host) recorder(provider string) func(sim.Accepted) {
	return func(submit sim.Accepted) {
		a := Accepted{provider, submit}
		h.mu.Lock()
		defer h.mu.Unlock()
		h.accepted = append(h.accepted[max(0, len(h.accepted)+1-remembered):], a)
		if h.opts.OnAccept != nil {
			h.opts.OnAccept(a)
		}
	}
}

func (h *Host) listenOn(port int) string {
	return net.JoinHostPort(h.opts.Interface, strconv.Itoa(port))
}

func (h *Host) hookURL(provider string) string {
	return h.opts.PublicURL + "/hooks/" + provider + "/" + hookToken
}

// reachable turns a listener's address into one that this machine can dial.
func reachable(addr string) string {
	if host, port, _ := net.SplitHostPort(addr); net.ParseIP(host).IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return addr
}
