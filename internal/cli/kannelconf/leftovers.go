package kannelconf

import (
	"regexp"
	"slices"
	"strings"
)

// The reasons for which a setting is dropped.
const (
	noEffect       = "had no effect in Kannel"
	sameAsSmsq     = "says what smsq does anyway"
	aboutLogs      = "smsq logs to standard error"
	aboutBoxes     = "smsq is one process, with no boxes"
	aboutAdmin     = "smsq has its own page and commands, which http.token guards"
	aboutStorage   = "smsq keeps messages and receipts in NATS"
	aboutTiming    = "smsq reconnects, retries and paces by itself"
	aboutSpellings = "smsq reads a number however it is spelt, a national one by default_region"
	aboutModems    = "is for modems"
)

// leftover says what to make of settings that no step has taken.
type leftover struct {
	// kinds and names are lists with spaces between. No kind means any.
	kinds, names string
	level        Level
	text         string
	// harmless lists the values with which the setting says what smsq does anyway.
	harmless string
}

const (
	off = "0 false no off"
	on  = "1 true yes on"
)

var leftovers = []leftover{
	{"", "log-file log-level log-format syslog-level syslog-facility access-log access-log-time access-log-format access-log-clean", Dropped, aboutLogs, ""},
	{"core smsc", "admin-port admin-port-ssl admin-interface admin-password status-password smsc-admin-id", Dropped, aboutAdmin, ""},
	{"core", "admin-deny-ip admin-allow-ip", Dropped, aboutAdmin, ""},
	{"core", "smsbox-port smsbox-port-ssl smsbox-interface smsbox-max-pending box-deny-ip box-allow-ip", Dropped, aboutBoxes, ""},
	{"core", "wapbox-port wapbox-port-ssl wdp-interface-name udp-deny-ip udp-allow-ip", Dropped, "is for WAP", ""},
	{"core", "store-file store-dump-freq store-type store-location dlr-storage dlr-spool", Dropped, aboutStorage, ""},
	{"core smsbox", "ssl-client-certkey-file ssl-server-cert-file ssl-server-key-file ssl-trusted-ca-file sms-combine-concatenated-mo-timeout global-sender",
		Notice, "is left out, as no imported link or listener uses it", ""},
	{"core", "ssl-client-cipher-list ssl-server-cipher-list", Notice, "is left out: smsq speaks TLS 1.2 or later, with Go's ciphers", ""},
	{"core", "http-proxy-host http-proxy-port http-proxy-ssl http-proxy-exceptions http-proxy-exceptions-regex http-proxy-username http-proxy-password",
		Notice, "is left out: the configuration has no key for a proxy", ""},
	{"core", "maximum-queue-length sms-incoming-queue-limit sms-outgoing-queue-limit", Notice, "is left out: nats.max_bytes bounds the queues", "-1"},
	{"core", "sms-resend-freq sms-resend-retry", Notice, "is left out: see each provider's retry", ""},
	{"core", "sms-combine-concatenated-mo", Notice, "is left out: smsq always joins the parts of an inbound message", on},
	{"core smsbox", "http-timeout http-request-retry http-queue-delay max-pending-requests", Dropped, aboutTiming, ""},

	{"smsbox", "smsbox-id bearerbox-host bearerbox-port bearerbox-port-ssl", Dropped, aboutBoxes, ""},
	{"smsbox", "sendota-url xmlrpc-url", Notice, "is left out: smsq has only sendsms", ""},
	{"smsbox", "sendsms-chars", Notice, "is left out: smsq takes only phone numbers", ""},
	{"smsbox", "reply-couldnotfetch reply-couldnotrepresent reply-requestfailed reply-emptymessage", Notice, "is left out: smsq texts no error to a subscriber", ""},
	{"smsbox", "immediate-sendsms-reply", Notice, "is left out: smsq answers once the job is stored", off},
	{"smsbox", "mo-recode", Notice, "is left out: a Unicode message comes in UTF-16BE if the URL has %c or %C, and else in UTF-8", ""},
	{"smsbox", "sms-length", Notice, "is left out: smsq fills each SMS", "140"},
	{"smsbox sendsms-user", "allowed-prefix denied-prefix allowed-prefix-regex denied-prefix-regex", Warning,
		"restricts nothing, and neither did it in Kannel 1.4.5, which reads it here and does not apply it; routes by app and prefix can", ""},
	{"", "black-list black-list-receiver", Warning, "no longer blocks these numbers; `smsq optout add --file` can", ""},

	{"smsc", "reconnect-delay connection-timeout", Dropped, aboutTiming, ""},
	{"smsc", "system-id preferred-smsc-id-regex keepalive window idle-timeout flow-control connect-allow-ip alt-host alt-port", Dropped, noEffect, ""},
	{"smsc", "interface-version", Notice, "is left out: smsq binds as SMPP 3.4", "34"},
	{"smsc", "bind-addr-ton bind-addr-npi", Notice, "is left out: smsq binds with 0", "0"},
	{"smsc", "esm-class", Notice, "is left out: smsq asks for the SMSC's default mode", "0"},
	{"smsc", "priority", Notice, "is left out: smsq orders its own queue, and sends priority_flag 0", "0"},
	{"smsc", "alt-dcs", Notice, "is left out: smsq chooses data_coding itself", off},
	{"smsc", "max-sms-octets", Notice, "is left out: smsq fills each SMS, or with concat: payload sends a text whole", "140"},
	{"smsc", "alt-addr-charset", Notice, "is left out: a sender's name must be ASCII", ""},
	{"smsc", "validityperiod", Notice, "is left out: each job has its own lifetime, which a request sets with validity=", ""},
	{"smsc", "my-number", Notice, "is left out: an inbound message keeps the number that it was sent to", ""},
	{"smsc", "our-host our-port our-receiver-port", Warning, "is left out: the system chooses the local address, which the SMSC may not know", "0"},
	{"smsc", "reroute reroute-smsc-id reroute-receiver reroute-dlr", Warning, "is left out: smsq passes no message from one link to another", off},
	{"smsc", "preferred-prefix-regex", Warning, "no longer draws numbers to this link; add a route by prefix", ""},
	{"smsc", "allowed-prefix-regex denied-prefix-regex", Warning, "no longer keeps any number from this link; narrow its routes by prefix", ""},

	{"sendsms-user", "name", Dropped, "an app has one name", ""},
	{"sendsms-user sms-service", "max-messages", Warning, "no longer limits a text, as smsq never cuts one", ""},
	{"sendsms-user sms-service", "concatenation", Notice, "is left out: smsq always joins the parts of a long text", on},
	{"sendsms-user sms-service", "split-chars split-suffix header footer prefix suffix", Notice, "is left out: smsq sends a text as it is", ""},
	{"sendsms-user sms-service", "omit-empty", Notice, "is left out: smsq sends no empty SMS", on},
	{"sms-service", "catch-all", Notice, "is left out: the app gets every text", on},
	{"sms-service", "keyword keyword-regex aliases", Warning, "no longer picks the service: its app gets every text that is sent to its numbers", ""},
	{"sms-service", "send-sender", Notice, "is left out: a post always names the sender", on},
	{"sms-service", "strip-keyword", Notice, "is left out: a post has the whole text", off},
	{"sms-service", "accept-x-kannel-headers", Notice, "is left out: smsq reads only the body of an answer", off},
	{"sms-service", "forced-smsc default-smsc faked-sender dlr-url dlr-mask", Notice, "is left out, and no longer applies to replies", ""},
}

// unusedGroups are those that mean nothing to smsq, by the end of their names.
var unusedGroups = []struct{ suffix, reason string }{
	{"-connection", aboutStorage}, {"dlr-db", aboutStorage}, {"store-db", aboutStorage}, {"modems", aboutModems},
}

// restriction matches the names of settings that let only some traffic pass, also in
// versions of Kannel that the table does not know.
var restriction = regexp.MustCompile(`allow|den[yi]|accepted-|white-?list|black-?list`)

// noteLeftovers gives a note to every setting that is neither carried over nor has one.
func (c *converter) noteLeftovers() {
	for _, g := range c.groups {
		if !g.head().settled {
			c.noteGroup(g)
		}
		for _, s := range g.settings {
			switch last := g.peek(s.name); {
			case s.settled:
			case last != s && last.value == s.value && s.name != "group":
				c.note(s, Dropped, noEffect)
			case last != s && s.name == "group":
				c.note(s, Warning, "runs on into the group at %v, whose values replace its own, as they did in Kannel; a blank line would part them", last.Place)
			case last != s:
				c.note(s, Notice, "is set again at %v, which counts", last.Place)
			default:
				level, text := verdict(g.kind(), s)
				c.note(s, level, "%s", text)
			}
		}
	}
}

func (c *converter) noteGroup(g *group) {
	for _, unused := range unusedGroups {
		if strings.HasSuffix(g.kind(), unused.suffix) {
			c.leaveOut(g, Dropped, "%s", unused.reason)
			return
		}
	}
	switch g.kind() {
	case "core", "smsbox", "smsc", "sendsms-user", "sms-service":
		g.take("group")
	case "smsbox-route":
		c.leaveOut(g, Warning, "smsq shares inbound messages out by each app's receives")
	case "smpp-tlv":
		c.leaveOut(g, Notice, "only a const for an imported link's smsc-id becomes one of its tlvs")
	case "wapbox", "wap-url-map", "wap-user-map", "wtls", "ppg", "wap-push-user", "radius-acct", "ota-setting", "ota-bookmark":
		c.leaveOut(g, Notice, "smsq has no WAP or OTA")
	default:
		c.leaveOut(g, Notice, "smsq has nothing like it")
	}
}

func verdict(kind string, s *setting) (Level, string) {
	has := func(list, word string) bool { return slices.Contains(strings.Fields(list), word) }
	for _, row := range leftovers {
		switch {
		case !has(row.names, s.name), row.kinds != "" && !has(row.kinds, kind):
		case has(row.harmless, strings.ToLower(s.value)):
			return Dropped, sameAsSmsq
		default:
			return row.level, row.text
		}
	}
	if restriction.MatchString(s.name) {
		return Warning, "no longer restricts anything, as smsq has no such setting"
	}
	return Notice, "is left out: smsq has no such setting"
}
