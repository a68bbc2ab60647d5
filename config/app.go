package config

import "github.com/smsq-io/smsq/message"

// App is an application that has a secret, ids and campaigns of its own.
type App struct {
	// Name is its key under apps.
	Name string `yaml:"-"`
	// Secret is its bearer token, and with its name its Kannel and SMPP login.
	Secret Secret `yaml:"secret"`
	// Can lists its rights: send and read, the default, which cover its own jobs, and
	// watch, which reads everything and changes nothing.
	Can []string `yaml:"can"`
	// From lists the senders that it may use. Without any, it may use all.
	From        []string         `yaml:"from"`
	MaxPriority message.Priority `yaml:"max_priority"` // default urgent
	// Callbacks are the URLs under which a dlr-url may lie.
	Callbacks []string `yaml:"callbacks"`
	// Receives lists the numbers whose inbound messages are its own.
	Receives []string `yaml:"receives"`
	// KannelGetURL is called with each of those, as Kannel calls a get-url.
	KannelGetURL Secret `yaml:"kannel_get_url"`
}

// Front is a listener for apps that speak another gateway's protocol.
type Front struct {
	// Listen turns it on.
	Listen string `yaml:"listen"`
	TLS    TLS    `yaml:"tls"`
}
