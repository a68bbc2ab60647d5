package config

import (
	"strings"
	"testing"

	"github.com/smsq-io/smsq/message"
)

func TestAppDefaults(t *testing.T) {
	c := mustParse(t, "apps:\n  shop: {secret: a b}\n  idle: {secret: b, can: [], max_priority: 0}")
	equal(t, c.Apps["shop"], App{Name: "shop", Secret: "a b", Can: []string{"send", "read"}, MaxPriority: message.Urgent, KannelReplies: true})
	equal(t, c.Apps["idle"], App{Name: "idle", Secret: "b", Can: []string{}, MaxPriority: message.Bulk, KannelReplies: true})
	// The key alone says that secrets are checked, as when the last app is commented out.
	equal(t, mustParse(t, "apps:\n").Apps, map[string]App{})
}

func TestAppFaults(t *testing.T) {
	shop := func(keys string) string { return "apps:\n  shop: {secret: hunter2, " + keys + "}\n" }
	for text, want := range map[string]string{
		"apps: {a.b: {secret: hunter2}}":                        "apps.a.b: a name must be",
		"apps: {shop: {}}":                                      "apps.shop.secret: is required",
		"apps: {shop: {secret: \"hunter2\\n\"}}":                "apps.shop.secret: cannot hold a line break",
		shop("") + "  crm: {secret: hunter2}":                   "line 3: apps.crm.secret: is the same as that of shop",
		shop("") + "http: {token: hunter2}":                     "apps.shop.secret: is the same as http.token",
		shop("can: [sned]"):                                     `can[1]: must be one of send, read, watch; did you mean "send"?`,
		shop("can: [operate]"):                                  "can[1]: must be one of",
		shop("can: ['']"):                                       "can[1]: is required",
		shop("from: []"):                                        "from: is empty",
		shop("from: ['']"):                                      "from[1]: is required",
		shop("max_priority: top"):                               "max_priority: must be one of",
		shop("max_priority: ''"):                                "max_priority: is required",
		shop("callbacks: [shop.example]"):                       "callbacks[1]: must be an http",
		shop("callbacks: ['https://a:hunter2@shop.example/']"):  "no login, query or fragment",
		shop("callbacks: ['https://shop.example/?a=1']"):        "no login, query or fragment",
		shop("callbacks: ['https://*.example/']"):               "takes no wildcard",
		shop("callbacks: ['https://shop.example/a/%2e%2e/']"):   "cannot have . or ..",
		shop("kannel_get_url: 'https://shop.example/?t=%a'"):    "kannel_get_url: needs receives",
		shop("receives: 1, kannel_get_url: 'http://%k.test/'"):  "kannel_get_url: cannot have an escape code in its host",
		shop("receives: 1, kannel_get_url: 'ftp://hunter2/%a'"): "kannel_get_url: must be an http",

		shop("receives: '+5432'") + "  crm: {secret: b, receives: 5432}":                                                       "apps.crm.receives[1]: is received by shop already",
		shop("receives: 87015550101") + "  crm: {secret: b, receives: '+77015550101'}\ndefault_region: KZ":                     "is received by shop already",
		shop("") + provider(smpp) + "routes: [{app: shpo, providers: p}]":                                                      `routes[1].app[1]: is not among the apps; did you mean "shop"?`,
		shop("") + provider(smpp) + "routes: [{app: [], providers: p}]":                                                        "routes[1].app: is empty",
		shop("") + "webhooks: {w: {url: 'http://a/', secret: whsec_c21zcSB0ZXN0IHNpZ25pbmcga2V5, app: ''}}":                    "webhooks.w.app: is not among the apps",
		shop("") + "webhooks: {w: {url: 'http://a/', secret: whsec_c21zcSB0ZXN0IHNpZ25pbmcga2V5, app: shop, events: payment}}": "events[1]: payments belong to no app",

		"kannel: {listen: '127.0.0.1:13013'}":                            "kannel: needs apps",
		shop("") + "kannel: {listen: 13013}":                             "kannel.listen: must be host:port",
		shop("") + "kannel: {tls: {cert: a, key: b}}":                    "kannel.listen: is required",
		shop("") + "kannel: {listen: '127.0.0.1:8080'}":                  "is the same as http.listen",
		shop("") + "kannel: {listen: ':1'}\nsmpp_server: {listen: ':1'}": "smpp_server.listen: is the same as kannel.listen",
		shop("") + "smpp_server: {listen: '127.0.0.1:2775', tls: true}":  "smpp_server.tls: needs cert and key",
		"http: {tls: {cert: a}}":                                         "http.tls: needs cert and key",
		"http: {tls: {cert: a, key: b, ca: c}}":                          "http.tls.ca: does not apply to a listener",
	} {
		_, err := Parse([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.ContainsAny(err.Error(), "\n") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\n got %v\nwant only %s", text, err, want)
		}
	}
}

func TestReceiver(t *testing.T) {
	const file = "default_region: KZ\napps:\n  shop: {secret: a, receives: [5432, '8 701 555 01 01']}\n"
	c, withRest := mustParse(t, file), mustParse(t, file+"  rest: {secret: b, receives: '*'}")
	for _, to := range []string{"5432", "+5432", "+77015550101", "77015550101", "87015550101"} {
		equal(t, []string{to, c.Receiver(to), withRest.Receiver(to)}, []string{to, "shop", "shop"})
	}
	for _, to := range []string{"54321", "543", "+77015550102", "Acme", ""} {
		equal(t, []string{to, c.Receiver(to), withRest.Receiver(to)}, []string{to, "", "rest"})
	}
}

func TestAppWarnings(t *testing.T) {
	warnings := mustParse(t, "apps: {shop: {secret: short}}").AppWarnings()
	if len(warnings) != 2 || !strings.HasPrefix(warnings[0], "http.token is not set") || !strings.HasPrefix(warnings[1], "apps.shop.secret has fewer") {
		t.Errorf("got %q", warnings)
	}
	equal(t, mustParse(t, "http: {token: t}\napps: {shop: {secret: long-enough}}").AppWarnings(), nil)
	equal(t, mustParse(t, "").AppWarnings(), nil)
}

func TestKannelKeysOfAnApp(t *testing.T) {
	const app = "apps: {shop: {secret: a, receives: ['*'], kannel_post_url: 'https://a.example/?%p', "
	equal(t, mustParse(t, app+"kannel_replies: false}}").Apps["shop"].KannelReplies, false)
	for more, says := range map[string]string{
		"kannel_get_url: 'https://a.example/'": "together with kannel_get_url",
		"kannel_dlr_url: 'https://%P/'":        "escape code in its host",
	} {
		if _, err := Parse([]byte(app + more + "}}")); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", more, err, says)
		}
	}
}
