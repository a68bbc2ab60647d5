package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/message"
)

// App is an application that has a secret, ids and campaigns of its own.
type App struct {
	// Name is its key under apps.
	Name string `yaml:"-"`
	// Secret is its bearer token, and with its name its Kannel and SMPP login.
	Secret Secret `yaml:"secret"`
	// Can lists its rights: send and read, the default, which cover its own jobs, and
	// watch, which reads everything and changes nothing.
	Can []string `yaml:"can"`
	// From lists the senders that it may use, of which the first is its default. Without
	// any, it may use all.
	From        []string         `yaml:"from"`
	MaxPriority message.Priority `yaml:"max_priority"` // default urgent
	// Callbacks are the URLs under which a dlr-url may lie.
	Callbacks []string `yaml:"callbacks"`
	// Receives lists the numbers whose inbound messages are its own. "*" stands for all
	// that no other app lists.
	Receives []string `yaml:"receives"`
	// KannelGetURL is called with each of those, as Kannel calls a get-url.
	KannelGetURL Secret `yaml:"kannel_get_url"`
	// KannelPostURL is the same for a post-url. An app has one of the two at most.
	KannelPostURL Secret `yaml:"kannel_post_url"`
	// KannelReplies has the answer to that call sent back to the subscriber. Default true.
	KannelReplies bool `yaml:"kannel_replies"`
	// KannelDLRURL stands in for the dlr-url of a request that has only a dlr-mask.
	KannelDLRURL Secret `yaml:"kannel_dlr_url"`
}

// Front is a listener for apps that speak another gateway's protocol.
type Front struct {
	// Listen turns it on.
	Listen string `yaml:"listen"`
	TLS    TLS    `yaml:"tls"`
}

// AppWarnings describes the settings that are valid, but keep apps less apart than they seem to.
func (c *Config) AppWarnings() (warnings []string) {
	const shortestSecret = 8 // the longest password of SMPP
	if len(c.Apps) > 0 && c.HTTP.Token == "" {
		warnings = append(warnings, "http.token is not set, so a request to http.listen that shows no secret is the operator's, and sees every app's jobs")
	}
	for _, name := range slices.Sorted(maps.Keys(c.Apps)) {
		if len(c.Apps[name].Secret) < shortestSecret {
			warnings = append(warnings, fmt.Sprintf("apps.%s.secret has fewer than %d characters, so it can be guessed", name, shortestSecret))
		}
	}
	return warnings
}

// Receiver returns the name of the app that gets the inbound messages to a number, or "".
func (c *Config) Receiver(to string) (name string) {
	if len(c.Apps) == 0 {
		return ""
	}
	to = ownNumber(to, c.DefaultRegion)
	for _, a := range c.Apps {
		if slices.Contains(a.Receives, to) {
			return a.Name
		}
		if slices.Contains(a.Receives, "*") {
			name = a.Name
		}
	}
	return name
}

// ownNumber gives one spelling to a number that subscribers write to: E.164 for a whole
// one, and no plus for a short code.
func ownNumber(written, region string) string {
	const longestShortCode = 7
	bare := strings.TrimPrefix(strings.TrimSpace(written), "+")
	if len(bare) > longestShortCode {
		if e164, err := phone.Sender(written, region); err == nil {
			return e164
		}
	}
	return bare
}
