// Package config loads and validates smsq's YAML file. A Config that Load or
// Parse returned has every default filled in.
package config

import (
	"time"

	"github.com/smsq-io/smsq/message"
)

// Config is the whole file.
type Config struct {
	DataDir string `yaml:"data_dir"` // default ./data
	// Retention is how long a finished job is remembered. Default 72h.
	Retention     time.Duration `yaml:"retention"`
	DefaultRegion string        `yaml:"default_region"`
	// DrainTimeout bounds the wait for open submits at a stop. Default 35s.
	DrainTimeout time.Duration `yaml:"drain_timeout"`
	LogLevel     string        `yaml:"log_level"` // debug, info (default), warn, error
	// Currency is that of all prices, such as USD.
	Currency string `yaml:"currency"`

	NATS      NATS                `yaml:"nats"`
	HTTP      HTTP                `yaml:"http"`
	Providers map[string]Provider `yaml:"providers"`
	Routes    []Route             `yaml:"routes"`
	Limits    []Limit             `yaml:"limits"`
	Webhooks  map[string]Webhook  `yaml:"webhooks"`
	OptOut    OptOut              `yaml:"opt_out"`

	Apps       map[string]App `yaml:"apps"`
	Kannel     Front          `yaml:"kannel"`
	SMPPServer SMPPServer     `yaml:"smpp_server"`
}

// NATS says where the streams live.
type NATS struct {
	// URL lists servers, separated by commas. Without it smsq runs the embedded
	// server on Listen (default 127.0.0.1:4222).
	URL      Secret `yaml:"url"`
	Listen   string `yaml:"listen"`
	Replicas int    `yaml:"replicas"` // default 1
	Prefix   string `yaml:"prefix"`   // default sms

	// User, Password, Token and TLS also guard the embedded server.
	Creds    string `yaml:"creds"`
	User     string `yaml:"user"`
	Password Secret `yaml:"password"`
	Token    Secret `yaml:"token"`
	TLS      TLS    `yaml:"tls"`

	// Sync is how often the embedded server calls fsync: "always" or a duration.
	// Default 2m.
	Sync string `yaml:"sync"`
	// MaxBytes is shared out among the streams. Default 8GiB.
	MaxBytes Size `yaml:"max_bytes"`
	// KeepEvents is when finished jobs' events leave the status stream, whoever has yet
	// to read them. Without it they stay for the retention, while there is room.
	KeepEvents time.Duration `yaml:"keep_events"`
}

// HTTP configures the listeners.
type HTTP struct {
	Listen string `yaml:"listen"` // default 127.0.0.1:8080
	// Token guards the API, the page and the metrics.
	Token Secret `yaml:"token"`
	// HooksListen moves providers' hooks to a listener of their own.
	HooksListen string `yaml:"hooks_listen"`
	// PublicURL is where providers reach the hooks.
	PublicURL string `yaml:"public_url"`
	// TLS has both listeners speak HTTPS.
	TLS TLS `yaml:"tls"`
}

// Route sends the jobs that meet all its conditions to its providers.
type Route struct {
	Prefix   []string           `yaml:"prefix"`  // "+7701"
	Country  []string           `yaml:"country"` // "KZ"
	From     []string           `yaml:"from"`
	Tag      []string           `yaml:"tag"`
	Priority []message.Priority `yaml:"priority"`
	App      []string           `yaml:"app"`

	// Providers are in failover order.
	Providers []string `yaml:"providers"`
	// Weights shares the first choice among the providers that it names.
	Weights map[string]int `yaml:"weights"`
	// Choose puts the providers in another order for each job. Empty means ChooseOrder.
	Choose Choose `yaml:"choose"`
	// ResendUndelivered tries the next provider when a receipt blames the network.
	ResendUndelivered bool `yaml:"resend_undelivered"`
	// Hours, such as "09:00-21:00", are those in which jobs go, by their recipient's clock.
	Hours string `yaml:"hours"`
	// DefaultFrom is the sender of a job that names none.
	DefaultFrom string `yaml:"default_from"`
}

// Choose is the way in which a route puts its providers in order.
type Choose string

// The ways to choose.
const (
	ChooseOrder    Choose = "order"    // as they are listed
	ChooseCheapest Choose = "cheapest" // by the cost of the whole message
	ChooseBest     Choose = "best"     // by the share of recent jobs that they delivered in time
)

// Webhook posts events or inbound messages to an application.
type Webhook struct {
	URL Secret `yaml:"url"`
	// Secret is "whsec_" and the signing key in base64.
	Secret Secret `yaml:"secret"`
	// Events is one of final (default), status, inbound and payment, or several.
	Events []string `yaml:"events"`
	// App limits the webhook to that app's events and inbound messages.
	App string `yaml:"app"`
}

// OptOut makes inbound STOP words block a number. No words means that it is off.
type OptOut struct {
	Words []string `yaml:"words"`
	// OptInWords take a number off the list again, if its own STOP put it there.
	OptInWords []string `yaml:"opt_in_words"`
}

// TLS is written as `tls: true` or as a mapping, which implies Enabled.
type TLS struct {
	Enabled    bool   `yaml:"-"`
	CA         string `yaml:"ca"`
	Cert       string `yaml:"cert"`
	Key        string `yaml:"key"`
	ServerName string `yaml:"server_name"`
}

// Size is a number of bytes, written as 512MiB or 8GB.
type Size int64
