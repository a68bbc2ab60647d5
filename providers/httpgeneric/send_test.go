package httpgeneric

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const query = "/send?to={{to}}&text={{text}}"

// account returns a valid provider after a change.
func account(change func(*config.Provider)) config.Provider {
	cfg := providertest.Config("http")
	cfg.URL = "http://127.0.0.1" + query
	change(&cfg)
	return cfg
}

func body(format string, template config.Secret) func(*config.Provider) {
	return func(c *config.Provider) { c.Request = config.CustomRequest{Format: format, Body: template} }
}

func build(t testing.TB, change func(*config.Provider)) *Provider {
	t.Helper()
	p, err := New(account(change), zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestRequests(t *testing.T) {
	for _, tt := range []struct {
		url     config.Secret
		request config.CustomRequest
		want    providertest.Request
	}{{
		url:     "/{{ from }}/{{to_digits}}?t={{text}}&c={{encoding gsm7=0 ucs2=8}}&n={{parts}}",
		request: config.CustomRequest{Headers: map[string]config.Secret{"authorization": "Basic {{basic_auth}}"}},
		want: providertest.Request{
			Method: "GET", URI: "/A%2FB%20C/77015550101?t=%D1%8F%20%26%22%3C%0A%7B%7Bto%7D%7D&c=8&n=1",
			Header: http.Header{"Authorization": {"Basic YWNtZTpwdzdLcTJ4Wg=="}},
		},
	}, {
		request: config.CustomRequest{Format: "form", Body: "u={{login}}&to={{to}}&t={{text}}\n"},
		want: providertest.Request{
			Method: "POST", Body: "u=acme&to=%2B77015550101&t=%D1%8F+%26%22%3C%0A%7B%7Bto%7D%7D",
			Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}},
		},
	}, {
		request: config.CustomRequest{Method: "put", Format: "json", Body: `{"m":{"t":"{{text}}","tag":"{{tag}}","to":{{to_digits}}}}`},
		want:    providertest.Request{Method: "PUT", Body: `{"m":{"t":"я &\"<\n{{to}}","tag":"otp","to":77015550101}}`},
	}, {
		request: config.CustomRequest{
			Format: "xml", Body: `<sms id='{{id}}' to="{{to}}">{{text}}</sms>`,
			Headers: map[string]config.Secret{"content-type": "application/xml"},
		},
		want: providertest.Request{
			Body:   `<sms id='o&#39;1' to="+77015550101">я &amp;&#34;&lt;&#xA;{{to}}</sms>`,
			Header: http.Header{"Content-Type": {"application/xml"}},
		},
	}} {
		cfg := account(func(c *config.Provider) { c.URL, c.Request = tt.url, tt.request })
		providertest.HTTP(t, New, cfg, providertest.Case{
			Name:     "format " + tt.request.Format,
			Messages: []providers.Message{{ID: "o'1", To: "+77015550101", From: "A/B C", Text: "я &\"<\n{{to}}", Tag: "otp"}},
			Request:  tt.want, Want: []providers.Result{{}},
		})
	}
}

func TestAnswers(t *testing.T) {
	var (
		inJSON   = config.CustomResponse{Format: "json", ID: "messages.0.id", Code: "messages.status", Accepted: []string{"0"}}
		inXML    = config.CustomResponse{Format: "xml", ID: "r.sms.@id", Code: "r.error"}
		inText   = config.CustomResponse{Format: "text", ID: `^OK (\w+)$`, Code: `^ERR (\d+)`}
		codeOnly = config.CustomResponse{Format: "json", Code: "error"}
		inDoubt  = func(code string) providers.Result { return providertest.Refused(providers.InDoubt, "", code) }
		listed   = providertest.Refused(providers.Fail, message.ReasonBlocked, "7")
		unlisted = providertest.Refused(providers.Failover, message.ReasonOther, "8")
	)
	cfg := account(func(c *config.Provider) {
		c.URL, c.Errors = query, map[string]providers.Rule{"7": {Action: providers.Fail, Reason: message.ReasonBlocked}}
	})
	for _, tt := range []struct {
		how    config.CustomResponse
		status int
		body   string
		want   providers.Result
	}{
		{inJSON, 200, "\uFEFF" + `{"messages": [{"id": 12345678901234567890, "status": 0}]}`, providers.Result{ID: "12345678901234567890"}},
		{inJSON, 200, `{"messages": [{"id": "0", "status": "7"}]}`, listed},
		{inJSON, 500, `{"messages": [{"status": 7}]}`, listed},
		{inJSON, 200, `{"messages": [{"id": null, "status": 8}]}`, unlisted},
		{inJSON, 422, `{"messages": [{"status": 8}]}`, unlisted},
		{inJSON, 401, `{"messages": [{"status": 8}]}`, providertest.Refused(providers.Pause, message.ReasonAuthFailed, "8")},
		{inJSON, 500, `{"messages": [{"status": 8}]}`, inDoubt("8")},
		{inJSON, 200, `{"messages": [{"id": "a", "status": "queued"}]}`, inDoubt("queued")},
		{inJSON, 200, `{"messages": []}`, inDoubt("http_200")},
		{inJSON, 500, `{"messages": [{"id": "a"}]}`, inDoubt("http_500")},
		{inXML, 200, `<?xml version="1.0" encoding="windows-1251"?><r xmlns="u"><sms id="a1">` + "\xff</sms></r>", providers.Result{ID: "a1"}},
		{inXML, 200, "<r><error>\n 7\n</error></r>", listed},
		{inXML, 200, `<r><sms id="a1">`, inDoubt("http_200")},
		{inText, 200, "OK a1\r\n", providers.Result{ID: "a1"}},
		{inText, 200, "ERR 7 barred", listed},
		{inText, 200, "OK " + strings.Repeat("a", 200), inDoubt("http_200")},
		{codeOnly, 202, `{"error": null}`, providers.Result{}},
		{codeOnly, 200, `<html>`, inDoubt("http_200")},
	} {
		cfg.Response = tt.how
		providertest.HTTP(t, New, cfg, providertest.Case{
			Name: tt.how.Format, Reply: providertest.Reply{Status: tt.status, Body: tt.body}, Want: []providers.Result{tt.want},
		})
	}

	cfg.URL, cfg.Response = query+"&ref={{ref}}", inText
	providertest.HTTP(t, New, cfg, providertest.Case{
		Name: "ref beside an id", Reply: providertest.Reply{Body: "OK a1"}, Want: []providers.Result{{ID: "a1", Alias: providertest.Ref(0)}},
	})
	cfg.Response = config.CustomResponse{}
	providertest.HTTP(t, New, cfg, providertest.Case{Name: "ref alone", Want: []providers.Result{{ID: providertest.Ref(0)}}})
}

func TestPrepareRefusesWhatWouldBeAltered(t *testing.T) {
	p := build(t, func(c *config.Provider) {
		body("xml", "<t>{{text}}</t>")(c)
		c.Request.Headers = map[string]config.Secret{"X-From": "{{from}}", "X-Job": "{{id}}"}
	})
	for m, want := range map[providers.Message]message.Reason{
		{Text: "a\fb"}:    message.ReasonInvalidText,
		{From: "a\r\nX:"}: message.ReasonInvalidSender,
		{ID: "a\n"}:       message.ReasonInvalidJob,
	} {
		_, err := p.Prepare(m)
		if got, ok := errors.AsType[*message.Error](err); !ok || got.Reason != want {
			t.Errorf("%+v: error = %v, want %s", m, err, want)
		}
	}
}

func TestMistakesNameTheirKey(t *testing.T) {
	type change = func(*config.Provider)
	at := func(u config.Secret) change { return func(c *config.Provider) { c.URL = u } }
	header := func(name string, value config.Secret) change {
		return func(c *config.Provider) { c.Request.Headers = map[string]config.Secret{name: value} }
	}
	response := func(r config.CustomResponse) change { return func(c *config.Provider) { c.Response = r } }
	receipt := func(spoil func(*config.CustomReceipt)) change {
		return func(c *config.Provider) { hook("query", "", "id", "status", "")(c); spoil(c.Receipt) }
	}
	for want, spoil := range map[string]change{
		"url: want an http":                         at("ftp://127.0.0.1" + query),
		"url: placeholders may stand only":          at("http://{{from}}.example" + query),
		"url: unknown placeholder {{txt}}":          at("http://127.0.0.1/?to={{to}}&t={{txt}}"),
		"url: placeholder 1 has no closing":         at("http://127.0.0.1/?to={{to}&key=s3cret&t={{text}}"),
		"url: the request has no {{text}}":          at("http://127.0.0.1/?to={{to}}"),
		"url: the request has neither":              at("http://127.0.0.1/?t={{text}}"),
		"url: what follows #":                       at("http://127.0.0.1/#" + query),
		"url: has a space":                          at("http://127.0.0.1" + query + "&key=s3cret b"),
		"url: give {{encoding}}":                    at("http://127.0.0.1" + query + "&c={{encoding}}"),
		"hook_token: is required":                   at("http://127.0.0.1" + query + "&u={{hook_url}}"),
		"login: is required":                        func(c *config.Provider) { c.URL, c.Login = c.URL+"&u={{login}}", "" },
		"password: has a control character":         func(c *config.Provider) { header("K", "{{password}}")(c); c.Password = "s3cret\n" },
		"request.method: want":                      func(c *config.Provider) { c.Request.Method = "SEND" },
		"request.method: a GET has no body":         func(c *config.Provider) { body("form", "a=b")(c); c.Request.Method = "GET" },
		"request.format: want":                      body("", "a=b"),
		"request.body: is required":                 body("json", ""),
		"request.body: is not valid JSON":           body("json", `{"key": "s3cret", "t": {{text}}}`),
		"request.body: want name=value":             body("form", "key=s3cret&\nt={{text}}"),
		"request.body: is not well-formed":          body("xml", "<t>{{text}}</s3cret>"),
		"request.body: has a placeholder inside":    body("xml", "<t><![CDATA[{{text}}]]></t>"),
		"request.body: want an XML 1.0":             body("xml", `<?xml version="1.0" encoding="koi8-r"?><t/>`),
		`request.headers: "X Key" is not`:           header("X Key", "s3cret"),
		"request.headers.Host: smsq sets":           header("Host", "a"),
		"request.headers.K: has a line break":       header("K", "s3cret\nb"),
		"response.format: want":                     response(config.CustomResponse{ID: "id"}),
		"response.code: is required":                response(config.CustomResponse{Format: "json", Accepted: []string{"0"}}),
		"response.id: want names":                   response(config.CustomResponse{Format: "json", ID: "$.messages[0].id"}),
		"response.id: want a regular expression":    response(config.CustomResponse{Format: "text", ID: `\d+`}),
		"response.code: error parsing":              response(config.CustomResponse{Format: "text", Code: `(`}),
		"response.id: is required to match":         func(c *config.Provider) { hook("query", "", "id", "s", "")(c); c.Response.ID = "" },
		"receipt.format: want":                      receipt(func(r *config.CustomReceipt) { r.Format = "text" }),
		"receipt.id: is required":                   receipt(func(r *config.CustomReceipt) { r.ID = "" }),
		"receipt.status: is required":               receipt(func(r *config.CustomReceipt) { r.Status = "" }),
		"receipt.each: is for json":                 receipt(func(r *config.CustomReceipt) { r.Each = "a" }),
		"receipt.code: want names":                  receipt(func(r *config.CustomReceipt) { r.Format, r.Code = "xml", "/a/b" }),
		"receipt.statuses: none":                    receipt(func(r *config.CustomReceipt) { r.Statuses = nil }),
		"receipt.statuses.X: want one of":           receipt(func(r *config.CustomReceipt) { r.Statuses["X"] = message.Failed }),
		"receipt.statuses.ok: is given twice":       receipt(func(r *config.CustomReceipt) { r.Statuses["ok"] = message.Pending }),
		"receipt.reasons.1: want one of [invalid_j": receipt(func(r *config.CustomReceipt) { r.Reasons["1"] = "bad" }),
	} {
		_, err := New(account(spoil), zap.NewNop())
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("error = %v, want %s…", err, want)
		}
	}
}

func FuzzTextStaysText(f *testing.F) {
	f.Add("a\"<&\r\n{{to}}\\ + %20 ]]> 🚀")
	inJSON := build(f, body("json", `{"T": "{{text}}"}`))
	inXML := build(f, body("xml", `<m A='{{text}}'><T>{{text}}</T></m>`))
	inForm := build(f, body("form", `text={{text}}`))
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			t.Skip("intake rejects it")
		}
		s := providers.Submit{Message: providers.Message{Text: text}}
		var got struct {
			A string `xml:",attr"`
			T string
		}
		if err := json.Unmarshal(inJSON.request.render(s).Body, &got); err != nil || got.T != text {
			t.Errorf("JSON carried %q, %v", got.T, err)
		}
		if _, err := inXML.Prepare(s.Message); err == nil {
			if err := xml.Unmarshal(inXML.request.render(s).Body, &got); err != nil || got.T != text || got.A != text {
				t.Errorf("XML carried %q, %v", got, err)
			}
		}
		r := inForm.request.render(s)
		_, inURL, _ := strings.Cut(r.URL, "?")
		for _, pairs := range []string{inURL, string(r.Body)} {
			if values, err := url.ParseQuery(pairs); err != nil || values.Get("text") != text {
				t.Errorf("%q carried %q, %v", pairs, values, err)
			}
		}
	})
}

func FuzzTemplate(f *testing.F) {
	f.Add(`{"to": {{to_digits}}, "t": "{{text}}", "c": {{encoding gsm7=0 ucs2=8}}}`)
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := parseTemplate("request.body", source, bodySyntaxes["json"], placeholdersOf(config.Provider{})); err != nil &&
			!strings.HasPrefix(err.Error(), "request.body: ") {
			t.Errorf("error = %v", err)
		}
	})
}
