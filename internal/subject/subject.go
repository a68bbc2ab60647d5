// Package subject spells smsq's public NATS subjects and stream names.
package subject

import "strings"

// Prefix is the first token or tokens of every subject.
type Prefix string

// Default is the prefix unless nats.prefix says otherwise.
const Default Prefix = "sms"

// Send takes jobs.
func (p Prefix) Send() string { return string(p) + ".send" }

// Express takes jobs too, which wait behind none of those.
func (p Prefix) Express() string { return string(p) + ".send.express" }

// Status carries the events of one job. app is empty for a job of no app.
func (p Prefix) Status(app, id string) string { return string(p) + ".status." + Job(app, id) }

// AppStatus matches the events of one app's jobs.
func (p Prefix) AppStatus(app string) string { return string(p) + ".status." + Escape(app) + ".*" }

// AllStatus matches the events of every job.
func (p Prefix) AllStatus() string { return string(p) + ".status.>" }

// Receipts takes a provider's receipts. Here and below, "*" matches all providers.
func (p Prefix) Receipts(provider string) string { return string(p) + ".dlr." + provider }

// Inbound carries subscribers' messages.
func (p Prefix) Inbound(provider string) string { return string(p) + ".inbound." + provider }

// Premium asks the application about a premium SMS.
func (p Prefix) Premium(provider string) string { return string(p) + ".premium." + provider }

// Payment says whether a premium SMS was paid.
func (p Prefix) Payment(provider string) string { return string(p) + ".payment." + provider }

// API is an endpoint of the service, such as "status" or "cancel".
func (p Prefix) API(endpoint string) string { return string(p) + ".api." + endpoint }

// Private spells a subject that is no part of the public contract.
func (p Prefix) Private(rest string) string { return string(p) + "._." + rest }

// Stream names a stream or bucket: "STATUS" is SMS_STATUS under the default prefix.
func (p Prefix) Stream(kind string) string {
	return strings.ToUpper(strings.ReplaceAll(string(p), ".", "_")) + "_" + kind
}

// Job returns the tokens that end the subjects of a job's events.
func Job(app, id string) string {
	if app == "" {
		return Escape(id)
	}
	return Escape(app) + "." + Escape(id)
}

// Escape makes one subject token of an id, by percent-encoding the bytes outside
// A-Za-z0-9_-.
func Escape(id string) string {
	i := 0
	for i < len(id) && plain(id[i]) {
		i++
	}
	if i == len(id) {
		return id
	}
	const hex = "0123456789ABCDEF"
	out := append(make([]byte, 0, len(id)+16), id[:i]...)
	for _, c := range []byte(id[i:]) {
		if plain(c) {
			out = append(out, c)
		} else {
			out = append(out, '%', hex[c>>4], hex[c&15])
		}
	}
	return string(out)
}

func plain(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '-'
}
