package keepsms

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/keepsmssim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

func account(url string) config.Provider {
	cfg := providertest.Config("keepsms")
	cfg.URL = config.Secret(url + "/Api/rest/message")
	return cfg
}

func open(t testing.TB, cfg config.Provider) *Provider {
	t.Helper()
	p, err := New(cfg, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// offline returns a provider for tests that make no request.
func offline(t testing.TB) *Provider { return open(t, account("http://127.0.0.1")) }

func simulate(t *testing.T, onAccept func(sim.Accepted)) (*keepsmssim.Server, *httptest.Server) {
	s := keepsmssim.New(keepsmssim.Options{
		Login: providertest.Login, Password: providertest.Password, Repeat: 5 * time.Millisecond, OnAccept: onAccept,
	})
	web := httptest.NewServer(s)
	t.Cleanup(s.Close)
	t.Cleanup(web.Close)
	return s, web
}

func TestConformance(t *testing.T) {
	providertest.Conform(t, New, providertest.Vendor{
		Type: "keepsms", Prefix: "+551196", Lacks: []sim.Outcome{sim.Expire},
		Start: func(t *testing.T, cfg *config.Provider, onAccept func(sim.Accepted)) func() {
			_, web := simulate(t, onAccept)
			cfg.URL = config.Secret(web.URL + keepsmssim.Path)
			return web.Close
		},
	})
}

func TestFaults(t *testing.T) { providertest.HTTP(t, New, account(""), providertest.Faults()...) }

func TestNewRefusesAPercentSignInTheHook(t *testing.T) {
	cfg := account("http://127.0.0.1")
	cfg.HookURL = "https://sms.example.com/hooks/br/to%d0ken"
	if _, err := New(cfg, zap.NewNop()); err == nil || strings.Contains(err.Error(), "0ken") {
		t.Errorf("got %v, want an error without the token", err)
	}
}

func TestSenders(t *testing.T) {
	p := offline(t)
	for from, ok := range map[string]bool{
		"Promoção-24": true, "123456789012345": true, "+123456789012345": true,
		"": false, "Promoção-247": false, "1234567890123456": false,
	} {
		_, err := p.Prepare(providers.Message{From: from, Text: "x"})
		refusal, refused := errors.AsType[*message.Error](err)
		if refused == ok || (refused && refusal.Reason != message.ReasonInvalidSender) {
			t.Errorf("%q: got %v", from, err)
		}
	}
}

func TestOnlyLikeMessagesShareAGroup(t *testing.T) {
	p := offline(t)
	groups := map[string]bool{}
	for _, m := range []providers.Message{
		{To: "+1", From: "ab", Text: "c"}, {To: "+2", From: "ab", Text: "c"}, {From: "a", Text: "bc"}, {From: "ab", Text: "d"}, {From: "a", Text: "c"},
	} {
		groups[providertest.Submits(t, p, m)[0].Shape.Group] = true
	}
	if len(groups) != 4 {
		t.Errorf("got %d groups, want 4", len(groups))
	}
}

func TestRequests(t *testing.T) {
	accepted := providertest.Reply{Status: 202, Body: `[{"accepted":true,"to":"34666555444","id":"102648819"}]`}
	want := []providers.Result{{ID: "102648819"}}
	providertest.HTTP(t, New, account(""),
		providertest.Case{
			Name:      "the manual's example",
			Configure: func(cfg *config.Provider) { cfg.Login, cfg.Password = "miuser", "mipass" },
			Messages:  []providers.Message{{To: "+34666555444", From: "msg", Text: "mensagem de texto"}},
			Request: providertest.Request{
				Method: "POST", URI: "/Api/rest/message", Header: http.Header{"Authorization": {"Basic bWl1c2VyOm1pcGFzcw=="}},
				Body: `{"to": ["34666555444"], "text": "mensagem de texto", "from": "msg", "coding": "gsm", "parts": 1}`,
			},
			Reply: accepted, Want: want,
		},
		providertest.Case{
			Name:      "trsec, the hook and a numeric sender",
			Configure: func(cfg *config.Provider) { cfg.Trsec, cfg.HookURL = true, "https://sms.example.com/hooks/br/token" },
			Messages:  []providers.Message{{To: "+34666555444", From: "+5511966554433", Text: "Olá"}},
			Request: providertest.Request{Body: `{"to": ["34666555444"], "text": "Olá", "from": "5511966554433", "coding": "gsm",
				"parts": 1, "trsec": 1, "dlr-url": "https://sms.example.com/hooks/br/token?id=%i&status=%d&ref=` + providertest.Ref(0) + `"}`},
			Reply: accepted, Want: want,
		},
		providertest.Case{
			Name:     "room for wide Portuguese letters",
			Messages: []providers.Message{{To: "+34666555444", From: "msg", Text: strings.Repeat("ã", 78)}},
			Request: providertest.Request{Body: `{"to": ["34666555444"], "text": "` + strings.Repeat("ã", 78) +
				`", "from": "msg", "coding": "gsm-pt", "parts": 2}`},
			Reply: accepted, Want: want,
		},
	)
}

func TestVerdicts(t *testing.T) {
	const (
		good  = `{"accepted":true,"to":"34626690739","id":"102648820"}`
		again = `{"accepted":true,"to":34626690739,"id":102648821}`
		bad   = `{"accepted":false,"to":"34","error":{"code":102,"description":"No valid recipients"}}`
	)
	first, second := providers.Result{ID: "102648820"}, providers.Result{ID: "102648821"}
	invalid := providertest.Refused(providers.Fail, message.ReasonInvalidNumber, "102")
	doubt := providertest.Refused(providers.InDoubt, "", "")
	for _, c := range []struct {
		name, to string
		status   int
		verdicts string
		want     []providers.Result
	}{
		{"a refusal under 202", "34626690739 34", 202, good + "," + bad, []providers.Result{first, invalid}},
		{"no refusal under 207", "34626690739", 207, good, []providers.Result{first}},
		{"in another order", "34626690739 34", 207, bad + "," + good, []providers.Result{first, invalid}},
		{"a recipient left out", "34666555444 34626690739", 202, good, []providers.Result{doubt, first}},
		{"a lone number respelt", "340626690739", 202, good, []providers.Result{first}},
		{"a number twice", "34626690739 34626690739", 202, good + "," + again, []providers.Result{first, second}},
		{"a number twice, merged", "34626690739 34626690739", 202, good, []providers.Result{first, doubt}},
		{"a number twice, one id", "34626690739 34626690739", 202, good + "," + good, []providers.Result{first, doubt}},
		{"no verdicts", "34626690739", 202, "", []providers.Result{doubt}},
		{"an empty verdict", "34626690739", 202, "{}", []providers.Result{doubt}},
	} {
		var messages []providers.Message
		for to := range strings.FieldsSeq(c.to) {
			messages = append(messages, providertest.Message("+"+to, "teste"))
		}
		providertest.HTTP(t, New, account(""), providertest.Case{
			Name: c.name, Messages: messages, Reply: providertest.Reply{Status: c.status, Body: "[" + c.verdicts + "]"}, Want: c.want,
		})
	}
}

func refusalOf(status int, code string) providertest.Reply {
	return providertest.Reply{Status: status, Body: `{"error":{"code":` + code + `,"description":"about 77015550101"}}`}
}

func TestEveryError(t *testing.T) {
	for _, c := range []struct {
		status int
		code   string
		action providers.Action
		reason message.Reason
	}{
		{400, "102", providers.Fail, message.ReasonInvalidNumber},
		{401, "103", providers.Pause, message.ReasonAuthFailed},
		{400, "104", providers.Fail, message.ReasonInvalidText},
		{400, "105", providers.Failover, message.ReasonTooLong},
		{400, "106", providers.Failover, message.ReasonInvalidSender},
		{400, "107", providers.Failover, message.ReasonInvalidSender},
		{400, "108", providers.Failover, message.ReasonInvalidRequest},
		{400, "109", providers.Pause, message.ReasonInvalidRequest},
		{400, "110", providers.Failover, message.ReasonTooLong},
		{401, "111", providers.Pause, message.ReasonNoCredit},
		{402, "111", providers.Pause, message.ReasonNoCredit},
		{400, "113", providers.Failover, message.ReasonInvalidText},
		{400, "199", providers.Failover, message.ReasonOther},
	} {
		want := providertest.Refused(c.action, c.reason, c.code)
		if c.action == providers.Pause {
			want.Err.For = 30 * time.Second
		}
		providertest.HTTP(t, New, account(""), providertest.Case{Name: c.code, Reply: refusalOf(c.status, c.code), Want: []providers.Result{want}})
	}
}

func TestAnEmptyAccountPausesUntilItIsToppedUp(t *testing.T) {
	server, web := simulate(t, nil)
	p := open(t, account(web.URL))
	conn := providertest.Connect(t, p, nil)
	twoParts := providertest.Submits(t, p, providertest.Message("+5511966554433", strings.Repeat("x", 161)))

	server.SetCredit(1)
	if err := conn.Send(t.Context(), twoParts)[0].Err; err == nil || err.Action != providers.Pause || err.Reason != message.ReasonNoCredit {
		t.Errorf("got %#v, want a pause for no credit", err)
	}
	server.SetCredit(2)
	if err := conn.Send(t.Context(), twoParts)[0].Err; err != nil {
		t.Error(err)
	}
}

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		reply     providertest.Reply
		ok, broke bool
	}{
		{refusalOf(400, "102"), true, false},
		{refusalOf(400, "104"), true, false},
		{refusalOf(401, "111"), true, true},
		{refusalOf(401, "103"), false, false},
		{providertest.Reply{Status: 400, Body: "<html>"}, false, false},
		{providertest.Reply{Status: 200}, false, false},
	} {
		url := providertest.Serve(t, providertest.Request{Body: `{"to": [], "text": "", "from": ""}`}, c.reply, nil)
		got, err := open(t, account(url)).Check(t.Context())
		if (err == nil) != c.ok || (got.Balance != nil) != c.broke || (c.ok && got.Note == "") {
			t.Errorf("%d %s: got %+v, %v", c.reply.Status, c.reply.Body, got, err)
		}
	}
}

func call(t testing.TB, method, query string) (int, []message.Receipt) {
	var inbox providertest.Inbox
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, "/", nil)
	r.URL.RawQuery = query
	offline(t).Hook(&inbox).ServeHTTP(w, r)
	return w.Code, inbox.Receipts()
}

func TestEveryStatus(t *testing.T) {
	for code, want := range map[string]message.Status{
		"1": message.Delivered, "2": message.Undelivered, "4": message.Pending, "16": message.Undelivered, "8": message.Pending,
	} {
		status, got := call(t, http.MethodGet, "id=102648819&status="+code)
		if status != http.StatusOK || len(got) != 1 || got[0].ProviderID != "102648819" || got[0].Status != want || got[0].Code != code {
			t.Errorf("%s: got %d, %+v", code, status, got)
		} else if want == message.Undelivered && !slices.Contains(message.Reasons(), got[0].Reason) {
			t.Errorf("%s has no reason", code)
		}
	}
}

func TestHookRefuses(t *testing.T) {
	for _, query := range []string{"", "id=1", "status=1", "id=%i&status=%d", "id=1&status=ok", "from=5511966554433&text=STOP"} {
		if status, got := call(t, http.MethodGet, query); status != http.StatusBadRequest || got != nil {
			t.Errorf("%q: got %d, %+v", query, status, got)
		}
	}
	if status, got := call(t, http.MethodHead, "id=1&status=1"); status != http.StatusMethodNotAllowed || got != nil {
		t.Errorf("HEAD: got %d, %+v", status, got)
	}
}

func FuzzHook(f *testing.F) {
	f.Add("id=102648819&status=1")
	f.Add("id=%i&status=%d")
	f.Fuzz(func(t *testing.T, query string) {
		status, got := call(t, http.MethodGet, query)
		if stored := len(got) == 1 && got[0].ProviderID != "" && got[0].Status != ""; stored != (status == http.StatusOK) {
			t.Errorf("got %d, %+v", status, got)
		}
	})
}

func FuzzAnswer(f *testing.F) {
	f.Add(202, []byte(`[{"accepted":true,"to":"1","id":"7"},{"accepted":false,"to":2,"error":{"code":102}}]`))
	f.Add(401, []byte(`{"error":{"code":111}}`))
	p := offline(f)
	f.Fuzz(func(t *testing.T, status int, body []byte) {
		results := p.results([]string{"1", "2", "1"}, &vendorhttp.Response{Status: status, Body: body})
		if len(results) != 3 || (results[0].ID != "" && results[0].ID == results[2].ID) {
			t.Fatalf("got %+v", results)
		}
		for _, r := range results {
			if r.Err != nil && (r.ID != "" || r.Err.Action == providers.Unsent || r.Err.Reason == "") {
				t.Errorf("got %+v, %#v", r, r.Err)
			}
		}
	})
}

func TestTablesMatchTheManual(t *testing.T) {
	const page = "../../docs/providers/keepsms.md"
	providertest.CheckTable(t, apiErrors)
	providertest.CheckDoc(t, page, "errors", providertest.ErrorTable(apiErrors))

	row := func(name string, r message.Receipt) []string {
		return []string{name, providertest.Literal(r.Status), providertest.Literal(r.Reason), r.Message}
	}
	rows := [][]string{{"Status", "Receipt", "Reason", "Meaning"}}
	for _, code := range providertest.Codes(statuses) {
		rows = append(rows, row(providertest.Literal(code), statuses[code]))
	}
	providertest.CheckDoc(t, page, "statuses", providertest.Markdown(append(rows, row("any other", unlistedStatus))))
}
