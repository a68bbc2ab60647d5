package httpgeneric

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

func omitting(format string, template config.Secret) func(*config.Provider) {
	return func(c *config.Provider) {
		c.URL = "http://127.0.0.1/?from={{from}}&to={{to}}&bare&text={{text}}"
		c.Request = config.CustomRequest{Format: format, Body: template, OmitEmpty: true, Headers: map[string]config.Secret{"X-Tag": "{{tag}}"}}
	}
}

func TestEmptyFieldsAreLeftOut(t *testing.T) {
	t.Parallel()
	s := providers.Submit{Message: providers.Message{To: "1", Text: `a=""`}}
	for _, tt := range []struct {
		format   string
		template config.Secret
		want     string
	}{
		{"", "", ""},
		{"form", "f={{from}}&t={{text}}&u={{hook_url}}", "t=a%3D%22%22"},
		{
			"json", `{"f": "{{from}}", "m": [{"t": "{{text}}", "hook": {"u": "{{hook_url}}"}}, ""], "n": 1.50, "z": null, "g": "{{tag}}"}`,
			`{"m":[{"t":"a=\"\""},""],"n":1.50,"z":null}`,
		},
		{"xml", `<m f="{{from}}"><g>{{tag}}</g><t>{{text}}</t><on/></m>`, `<m><t>a=&#34;&#34;</t><on/></m>`},
	} {
		got := build(t, omitting(tt.format, tt.template)).request.render(s)
		if _, tagged := got.Header["X-Tag"]; string(got.Body) != tt.want || tagged || got.URL != "http://127.0.0.1/?to=1&bare&text=a%3D%22%22" {
			t.Errorf("%s: got %s, %v, %s", tt.format, got.URL, got.Header, got.Body)
		}
	}
}

func FuzzOmittingKeepsTheText(f *testing.F) {
	f.Add(`", "x": "`, `&a=`)
	f.Add(`{}`, ``)
	inJSON, inForm := build(f, omitting("json", `{"F": "{{from}}", "T": "{{text}}"}`)), build(f, omitting("form", `F={{from}}&T={{text}}`))
	f.Fuzz(func(t *testing.T, text, from string) {
		if !utf8.ValidString(text) || !utf8.ValidString(from) {
			t.Skip("intake rejects it")
		}
		s := providers.Submit{Message: providers.Message{Text: text, From: from}}
		var got map[string]string
		err := json.Unmarshal(inJSON.request.render(s).Body, &got)
		if _, has := got["F"]; err != nil || got["T"] != text || got["F"] != from || has != (from != "") {
			t.Errorf("JSON carried %q, %v", got, err)
		}
		form, err := url.ParseQuery(string(inForm.request.render(s).Body))
		if err != nil || form.Get("T") != text || form.Get("F") != from || form.Has("F") != (from != "") {
			t.Errorf("the form carried %q, %v", form, err)
		}
	})
}

func TestValidityPlaceholders(t *testing.T) {
	t.Parallel()
	now := time.Now()
	deadline := now.Add(90*time.Minute + 59*time.Second)
	for inside, want := range map[string]string{
		"ttl unit=h": "1", "ttl max=30m unit=m": "30", "ttl min=2d": "172800", "ttl max=1s unit=ms": "1000",
		"ttl min=100m unit=h": "2", // rounding does not go below min
		"expires":             deadline.UTC().Format(time.RFC3339),
		"expires format=unix": strconv.FormatInt(deadline.Unix(), 10),
	} {
		p, err := placeholdersOf(config.Provider{}).find(inside)
		if err != nil {
			t.Fatal(err)
		}
		if got := p.value(providers.Submit{Message: providers.Message{Deadline: deadline.Round(0)}}); got != want {
			t.Errorf("{{%s}} = %s, want %s", inside, got, want)
		}
	}
}

func TestAnswersWithSeveralValues(t *testing.T) {
	t.Parallel()
	var (
		parts    = config.CustomResponse{Format: "json", ID: "m.id", Code: "m.code", Accepted: []string{"0"}}
		bare     = config.CustomResponse{Format: "json", ID: "m.id", Code: "m.error | fault.code"}
		byStatus = config.CustomResponse{Format: "json", ID: "id", Status: "group", Code: "code", Accepted: []string{"OK"}}
		inXML    = config.CustomResponse{Format: "xml", ID: "r.sms.@id", Code: "r.@error"}
		lines    = config.CustomResponse{Format: "text", ID: `(?m)^OK (\w+)`, Code: `(?m)^(OK|\d+)`, Accepted: []string{"OK"}}
		both     = providers.Result{ID: "a", More: "\nb"}
		busy     = providertest.Refused(providers.Retry, message.ReasonThrottled, "7")
		half     = providertest.Refused(providers.Fail, message.ReasonThrottled, "7")
	)
	cfg := account(func(c *config.Provider) {
		c.URL, c.Errors = query, map[string]providers.Rule{"7": {Action: providers.Retry, Reason: message.ReasonThrottled}}
	})
	for _, tt := range []struct {
		how  config.CustomResponse
		body string
		want providers.Result
	}{
		{parts, `{"m": [{"id": "a", "code": 0}, {"id": "b", "code": 0}]}`, both},
		{parts, `{"m": [{"id": "a", "code": 0}, {"code": 7}]}`, half},
		{parts, `{"m": [{"code": 7}, {"id": "b", "code": 0}]}`, half},
		{parts, `{"m": [{"id": "a", "code": 7}, {"id": "b", "code": 7}]}`, busy},
		{parts, `{"m": [` + strings.Repeat(`{"id": "a"},`, maxParts) + `{"id": "a"}]}`, providertest.Refused(providers.InDoubt, "", "")},
		{bare, `{"m": {"id": ["a", "b"]}}`, both},
		{bare, `{"m": [{"id": "a", "error": null}, {"error": 7}]}`, half},
		{bare, `{"m": [{"id": "a", "error": 7}]}`, busy},
		{bare, `{"fault": {"code": 7}}`, busy},
		{bare, `{"m": [{"id": "a\nb"}]}`, providertest.Refused(providers.InDoubt, "", "")},
		{byStatus, `{"id": "a", "group": "OK", "code": 7}`, providers.Result{ID: "a"}},
		{byStatus, `{"id": "a", "group": "NO", "code": 7}`, busy},
		{byStatus, `{"id": "a", "group": "NO"}`, providertest.Refused(providers.Failover, message.ReasonOther, "NO")},
		{inXML, `<r><sms id="a"/><sms id="b"/></r>`, both},
		{inXML, `<r error="7"><sms id="a"/><sms id="b"/></r>`, busy},
		{lines, "OK a\r\nOK b\r\n", both},
		{lines, "OK a\n7\n", half},
		{config.CustomResponse{Format: "text", ID: `(\d+)`}, "id 12, 2 parts", providers.Result{ID: "12"}},
	} {
		cfg.Response = tt.how
		providertest.HTTP(t, New, cfg, providertest.Case{Name: tt.how.Format, Reply: providertest.Reply{Body: tt.body}, Want: []providers.Result{tt.want}})
	}

	cfg.Response, cfg.Errors = parts, map[string]providers.Rule{"default": {Action: providers.Fail}}
	providertest.HTTP(t, New, cfg, providertest.Case{
		Name: "a default that was set", Reply: providertest.Reply{Status: http.StatusOK, Body: `{"m": [{"id": "a", "code": 8}]}`},
		Want: []providers.Result{providertest.Refused(providers.Fail, message.ReasonOther, "8")},
	})
}

func FuzzAnswer(f *testing.F) {
	f.Add(`{"m": [{"id": "a", "s": 0}, {"id": ["b", 1], "e": {"code": 7}}]}`)
	f.Add(`<m><id>a</id><s>0</s></m>`)
	var readers []*responseReader
	for _, format := range []string{"json", "xml"} {
		readers = append(readers, build(f, func(c *config.Provider) {
			c.Response = config.CustomResponse{Format: format, ID: "m.id | m.0.x", Status: "m.s", Code: "m.e.code | .", Accepted: []string{"0"}}
		}).response)
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, r := range readers {
			a := r.read([]byte(body))
			if a.accepted && (a.refused || len(a.ids) > maxParts) || a.refused != (a.code != "") || strings.Contains(strings.Join(a.ids, ""), "\n") {
				t.Errorf("got %+v", a)
			}
		}
	})
}

func TestFurtherMistakesNameTheirKey(t *testing.T) {
	t.Parallel()
	type change = func(*config.Provider)
	with := func(more config.Secret) change { return func(c *config.Provider) { c.URL += "&x=" + more } }
	inbound := func(spoil func(*config.CustomInbound)) change {
		return func(c *config.Provider) { twoWay("json", "", nil)(c); spoil(c.InboundMessage) }
	}
	for _, tt := range []struct {
		want  string
		spoil change
	}{
		{"url: give {{ttl}} durations", with("{{ttl max=s3cret}}")},
		{"url: give {{ttl}} durations", with("{{ttl min=1h max=1m}}")},
		{"url: give {{ttl}} durations", with("{{ttl unit=days}}")},
		{"url: give {{ttl}} durations", with("{{ttl max=1h max=2h}}")},
		{"url: give {{expires}} durations", with("{{expires format=iso}}")},
		{"url: give {{flash}} the provider's two", with("{{flash yes=1}}")},
		{"url: give {{to}} no options", with("{{to s3cret}}")},
		{"url: give {{sender_pool}} no options, or", with("{{sender_pool unless=to}}")},
		{"url: a placeholder has no name", with("{{ }}")},
		{"account: is required", func(c *config.Provider) { with("{{account}}")(c); c.Login = "" }},
		{"request.body: is not valid JSON", body("json", `{"class": {{flash yes=0 no=}}}`)},
		{"response.accepted: is required", func(c *config.Provider) { c.Response = config.CustomResponse{Format: "json", Status: "s"} }},
		{"response.code: want names", func(c *config.Provider) { c.Response = config.CustomResponse{Format: "json", Code: "a | b[0]"} }},
		{"signature: want one of", func(c *config.Provider) { c.Signature = "rot13" }},
		{"signature: is required", func(c *config.Provider) { c.SigningKey = "s3cret" }},
		{"inbound_message.format: want", inbound(func(in *config.CustomInbound) { in.Format = "" })},
		{"inbound_message.from: is required", inbound(func(in *config.CustomInbound) { in.From = "" })},
		{"inbound_message.text: is required", inbound(func(in *config.CustomInbound) { in.Text = "" })},
		{"inbound_message.when: want names", inbound(func(in *config.CustomInbound) { in.When = map[string]string{"a/b": "c"} })},
		{"inbound_message: needs all of", inbound(func(in *config.CustomInbound) { in.ConcatRef = "" })},
	} {
		_, err := New(account(tt.spoil), zap.NewNop())
		if err == nil || !strings.HasPrefix(err.Error(), tt.want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("error = %v, want %s…", err, tt.want)
		}
	}
}

func TestOnlyReceiptsEchoTheRef(t *testing.T) {
	receipts, ref := hook("query", "", "id", "s", ""), func(c *config.Provider) { c.URL += "&r={{ref}}" }
	both := func(c *config.Provider) { receipts(c); ref(c) }
	if build(t, receipts).EchoesRef() || build(t, ref).EchoesRef() || !build(t, both).EchoesRef() {
		t.Error("want it to take both receipts and {{ref}}")
	}
}
