package kannelconf

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// vocabulary has what Kannel 1.4.5 takes in the groups that are imported. Of the group
// smsc, it has what bears on SMPP.
var vocabulary = map[string]string{
	"core": `admin-port admin-port-ssl admin-interface admin-password status-password admin-deny-ip admin-allow-ip smsbox-port
		smsbox-interface box-deny-ip log-file store-type dlr-storage unified-prefix white-list white-list-regex black-list black-list-regex
		white-list-sender white-list-sender-regex black-list-sender black-list-sender-regex white-list-receiver white-list-receiver-regex
		black-list-receiver black-list-receiver-regex http-proxy-host http-proxy-password ssl-client-certkey-file ssl-server-cert-file
		ssl-server-key-file ssl-trusted-ca-file ssl-client-cipher-list sms-incoming-queue-limit sms-resend-freq sms-resend-retry
		sms-combine-concatenated-mo sms-combine-concatenated-mo-timeout http-timeout`,
	"smsbox": `smsbox-id bearerbox-host sendsms-port sendsms-port-ssl sendsms-interface sendsms-url sendota-url xmlrpc-url sendsms-chars
		global-sender sms-length reply-couldnotfetch allowed-prefix denied-prefix white-list black-list mo-recode http-request-retry
		white-list-regex black-list-regex immediate-sendsms-reply max-pending-requests`,
	"smsc": `smsc smsc-id smsc-admin-id denied-smsc-id allowed-smsc-id preferred-smsc-id allowed-prefix denied-prefix preferred-prefix
		unified-prefix reroute reroute-smsc-id reroute-receiver reroute-dlr log-format our-host alt-dcs throughput dead-start alt-charset host
		port use-ssl smsc-username smsc-password keepalive validityperiod our-port receive-port our-receiver-port system-id system-type
		address-range wait-ack wait-ack-expire my-number source-addr-ton source-addr-npi dest-addr-ton dest-addr-npi bind-addr-ton
		bind-addr-npi service-type esm-class source-addr-autodetect enquire-link-interval max-pending-submits reconnect-delay
		interface-version priority msg-id-type connection-timeout allowed-smsc-id-regex denied-smsc-id-regex preferred-smsc-id-regex
		allowed-prefix-regex denied-prefix-regex preferred-prefix-regex alt-addr-charset max-sms-octets ssl-client-certkey-file instances
		transceiver-mode`,
	"sendsms-user": `name username password user-deny-ip user-allow-ip forced-smsc default-smsc faked-sender default-sender max-messages
		concatenation split-chars split-suffix omit-empty header footer allowed-prefix denied-prefix white-list black-list dlr-url
		allowed-prefix-regex denied-prefix-regex white-list-regex black-list-regex`,
	"sms-service": `name keyword aliases url get-url post-url post-xml file text exec accepted-smsc accepted-smsc-regex accepted-account
		accepted-account-regex forced-smsc default-smsc faked-sender max-messages concatenation split-chars split-suffix omit-empty header
		footer prefix suffix assume-plain-text accept-x-kannel-headers strip-keyword send-sender catch-all allowed-prefix allowed-prefix-regex
		denied-prefix denied-prefix-regex allowed-receiver-prefix allowed-receiver-prefix-regex denied-receiver-prefix
		denied-receiver-prefix-regex white-list white-list-regex black-list black-list-regex dlr-url dlr-mask keyword-regex alt-charset`,
	"smpp-tlv": "name tag length type smsc-id const",
}

var plainGroups = map[string]string{
	"core": "group=core", "smsbox": box, "smsc": smpp("a"), "sendsms-user": user("u"), "sms-service": service,
	"smpp-tlv": "group=smpp-tlv|name=n|tag=0x1400|length=8|type=octetstring|smsc-id=a|const=1",
}

var comments = regexp.MustCompile(`(?m)^ *#.*\n`)

func TestNoSettingVanishes(t *testing.T) {
	// These are carried over, and the value 2 leaves the result as it is.
	same := []string{"smsc source-addr-autodetect", "smpp-tlv name", "smpp-tlv length", "sendsms-user default-smsc"}
	for kind, names := range vocabulary {
		groups := []string{smpp("b")}
		for other, text := range plainGroups {
			if other != kind {
				groups = append(groups, text)
			}
		}
		text := conf(append(groups, plainGroups[kind])...)
		before, _ := mustConvert(t, text, Options{})
		for _, name := range strings.Fields(names) {
			after, _ := mustConvert(t, text+name+" = 2", Options{})
			level := Level(-1)
			for _, n := range after.Notes {
				if n.Line == strings.Count(text, "\n")+1 || n.Setting == "group = "+kind && !slices.Contains(before.Notes, n) {
					level = max(level, n.Level)
				}
			}
			changed := comments.ReplaceAllString(string(after.YAML), "") != comments.ReplaceAllString(string(before.YAML), "") ||
				slices.ContainsFunc(after.Variables, func(v Variable) bool { return v.Value == "2" })
			if level < Dropped && !changed && !slices.Contains(same, kind+" "+name) {
				t.Errorf("%s of the group %s changes nothing and has no note", name, kind)
			}
			internal := strings.HasPrefix(name, "admin-") || name == "box-deny-ip" || name == "user-allow-ip"
			if restriction.MatchString(name) && level < Warning && !changed && !internal {
				t.Errorf("%s of the group %s restricts traffic and has no warning", name, kind)
			}
		}
	}
}

var awkwardValues = []string{
	"", "0", "1", "2", "-1", "64", "8080", "70000", "0x", "0.001", "1e9", "true", "no", "null", "~", "a", "b", "a;b", "A", "u", "default", ".*", "(",
	"+", "+44;0770;;", ";", "00", "+7701234567890123", "5432;+5432", "+44,0044,0;+,00", "-,+7", ",", "*", "*.*.*.*", "127.0.0.1", "::1", "[::1]",
	`" a "`, `"`, "${HOME}", "$${", "$", "a: b", "#", "- x", "*a", "{a}", "'", "Привет", "\xff", "\x1b[2J", "\u2028", "\u0085", "\u00A0", "a\rb",
	strings.Repeat("long", 40), "integer", "0x0424", "utf-8", "smpp", "inbound", "nats",
	"http://h", "http://h?x", "http://[::1]:1/%", "http://[1]/", "http://%p/", "http://h/a b/${X}?%s=${Y}&$#f", "HTTPS://@h//../?&=&", "ftp://h",
}

// TestWhateverIsPrintedLoads also holds that it has no password.
func TestWhateverIsPrintedLoads(t *testing.T) {
	const secret = "Hunter2secret"
	secretURLs := []string{"http://u:%s@h/", "http://h/?p=%s&t=%%a", "http://h/%s/", "http://h/?%s", "http://h/#%s", "http://h:%s/", "x://%s"}
	random, kinds := rand.New(rand.NewPCG(13, 4)), slices.Sorted(maps.Keys(vocabulary))
	for range 1000 {
		groups := []string{smpp("a")}
		for range random.IntN(10) {
			kind := pick(random, append(kinds, "smsc", "smsc"))
			text := plainGroups[kind]
			for range random.IntN(8) {
				name, value := pick(random, strings.Fields(vocabulary[kind])), pick(random, awkwardValues)
				switch {
				case strings.HasSuffix(name, "password"):
					value = secret + value
				case (strings.HasSuffix(name, "url") || strings.HasSuffix(name, "-list")) && random.IntN(2) == 0:
					value = fmt.Sprintf(pick(random, secretURLs), secret)
				}
				text += "|" + name + "=" + value
			}
			groups = append(groups, text)
		}
		result, _ := mustConvert(t, conf(groups...), Options{Region: pick(random, []string{"", "KZ", "US", "IT"})})
		if shown := fmt.Sprintf("%s %+v", result.YAML, result); strings.Contains(shown, secret) || strings.Contains(shown, "pw-") {
			t.Fatalf("a password is shown:\n%s\n%s", conf(groups...), result.YAML)
		}
	}
}

func FuzzConvert(f *testing.F) {
	for _, c := range conversions {
		f.Add(c.text)
	}
	for _, value := range awkwardValues {
		f.Add(conf("group=sms-service|keyword=default|get-url="+value, user("u", "dlr-url="+value)))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if result, err := convertText(text, Options{}); err == nil {
			load(t, result)
		}
	})
}

func TestAShellReadsTheVariables(t *testing.T) {
	passwords := []string{`it's "$HOME" \ ` + "`id`", `a\b $x #"`, "пароль!", "\xff"}
	var groups []string
	script := "set -a; . ./env; printf '%s\\n'"
	for i, password := range passwords {
		groups = append(groups, smpp(fmt.Sprint("l", i), "smsc-password="+password))
		script += fmt.Sprintf(` "$L%d_PASSWORD"`, i)
	}
	result, err := convertText(conf(groups...), Options{})
	if err != nil {
		t.Fatal(err)
	}
	sh := exec.CommandContext(t.Context(), "sh", "-c", script)
	sh.Dir, sh.Stderr = writeFiles(t, map[string]string{"env": string(result.EnvFile())}), os.Stderr
	if got, err := sh.Output(); err != nil || string(got) != strings.Join(passwords, "\n")+"\n" {
		t.Errorf("got %q and %v from\n%s", got, err, result.EnvFile())
	}
}
