package kcell

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/internal/sim/kcellsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

var almaty = time.FixedZone("+05", 5*60*60)

func account(url string) config.Provider {
	cfg := providertest.Config("kcell")
	cfg.URL, cfg.Timezone = config.Secret(url+"/api/v3/"), almaty
	return cfg
}

func open(t testing.TB, url string) *Provider {
	t.Helper()
	p, err := New(account(url), zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// offline returns a provider for tests that make no request.
func offline(t testing.TB) *Provider { return open(t, "http://127.0.0.1") }

func simulate(t *testing.T, opts kcellsim.Options) (*kcellsim.Server, *httptest.Server) {
	opts.Login, opts.Password, opts.Timezone, opts.Repeat = providertest.Login, providertest.Password, almaty, 5*time.Millisecond
	s := kcellsim.New(opts)
	web := httptest.NewServer(s)
	t.Cleanup(s.Close)
	t.Cleanup(web.Close)
	return s, web
}

func TestConformance(t *testing.T) {
	for _, receipts := range []string{"hook", "polling"} {
		t.Run(receipts, func(t *testing.T) {
			providertest.Conform(t, New, providertest.Vendor{
				Type: "kcell",
				Start: func(t *testing.T, cfg *config.Provider, onAccept func(sim.Accepted)) func() {
					odd := receipts == "polling"
					_, web := simulate(t, kcellsim.Options{OnAccept: onAccept, FailFast: odd, Hesitant: odd})
					cfg.URL, cfg.Timezone = config.Secret(web.URL+kcellsim.Path), almaty
					if receipts == "polling" {
						cfg.HookURL = ""
					}
					return web.Close
				},
			})
		})
	}
}

func TestFaults(t *testing.T) { providertest.HTTP(t, New, account(""), providertest.Faults()...) }

func TestPrepare(t *testing.T) {
	p := offline(t)
	for _, c := range []struct {
		to, from, text string
		parts          int
		reason         message.Reason
	}{
		{"+77012115824", "5196", strings.Repeat("x", 1000), 7, ""},
		{"+77012115824", "5196", strings.Repeat("ж", 1000), 15, ""},
		{"+77012115824", "5196", strings.Repeat("🚀", 1000), maxParts, ""},
		{"+77012115824", "5196", strings.Repeat("x", 1001), 0, message.ReasonTooLong},
		{"+77012115824", "", "test", 0, message.ReasonInvalidSender},
		{"+79036550550", "5196", "test", 0, message.ReasonNoRoute},
		{"+12025550123", "5196", "test", 0, message.ReasonNoRoute},
	} {
		shape, err := p.Prepare(providers.Message{To: c.to, From: c.from, Text: c.text})
		var reason message.Reason
		if refusal, ok := errors.AsType[*message.Error](err); ok {
			reason = refusal.Reason
		}
		if shape.Parts != c.parts || reason != c.reason {
			t.Errorf("%s from %q, %d bytes: got %+v, %v", c.to, c.from, len(c.text), shape, err)
		}
	}
}

func TestSendOne(t *testing.T) {
	created := providertest.Reply{Status: 201, Body: `{"message_id": "ff177ffe56964eafbe841b6ad869e997", "created_at": "2019-10-11 11:54:06"}`}
	accepted := []providers.Result{{ID: "ff177ffe56964eafbe841b6ad869e997", Alias: providertest.Ref(0)}}
	body := func(rest string) string {
		return fmt.Sprintf(`{"client_message_id": %q, "recipient": "77012115824", "sender": "5196", "message_text": "test", %s}`, providertest.Ref(0), rest)
	}
	providertest.HTTP(t, New, account(""),
		providertest.Case{
			Name:     "the manual's example",
			Messages: []providers.Message{{To: "+77012115824", From: "5196", Text: "test", Priority: message.High, Tag: "test_clnt_msg_id_1"}},
			Request: providertest.Request{
				Method: "POST", URI: "/api/v3/messages", Body: body(`"priority": 2, "tag": "test_clnt_msg_id_1"`),
				Header: http.Header{"Authorization": {"Basic YWNtZTpwdzdLcTJ4Wg=="}, "Content-Type": {"application/json; charset=utf-8"}},
			},
			Reply: created, Want: accepted,
		},
		providertest.Case{
			Name:      "expiry, callback and a long tag",
			Configure: func(cfg *config.Provider) { cfg.HookURL = "https://sms.example.com/hooks/kz/token" },
			Messages: []providers.Message{{
				To: "+77012115824", From: "5196", Text: "test", Priority: message.Bulk,
				Tag: strings.Repeat("ж", 39) + "🚀", Deadline: time.Date(2026, 12, 31, 19, 0, 0, 1, time.UTC),
			}},
			Request: providertest.Request{Body: body(`"priority": 0, "tag": "` + strings.Repeat("ж", 39) +
				`", "expire_time": "2027-01-01 00:00:01", "callback_url": "https://sms.example.com/hooks/kz/token"`)},
			Reply: created, Want: accepted,
		},
		providertest.Case{
			Name: "no callback without receipts",
			Configure: func(cfg *config.Provider) {
				cfg.HookURL, cfg.Receipts = "https://sms.example.com/hooks/kz/token", false
			},
			Messages: []providers.Message{{To: "+77012115824", From: "5196", Text: "test"}},
			Request:  providertest.Request{Body: body(`"priority": 1`)},
			Reply:    created, Want: accepted,
		},
		providertest.Case{
			Name:  "the manual's refusal",
			Reply: providertest.Reply{Status: 400, Body: `{"error_code":2010,"message":"schedule time is not valid","more_info":"msg.kcell.kz/errors/2010"}`},
			Want:  []providers.Result{providertest.Refused(providers.Failover, message.ReasonInvalidRequest, "2010")},
		},
		providertest.Case{
			Name:  "an id and an error",
			Reply: providertest.Reply{Status: 201, Body: `{"message_id": "ff177ffe56964eafbe841b6ad869e997", "error_code": 18}`},
			Want:  []providers.Result{providertest.Refused(providers.InDoubt, message.ReasonNoResponse, "18")},
		},
		providertest.Case{
			Name:  "no id",
			Reply: providertest.Reply{Status: 201, Body: `{"created_at": "2019-10-11 11:54:06"}`},
			Want:  []providers.Result{providertest.Refused(providers.InDoubt, message.ReasonNoResponse, "http_201")},
		},
	)
}

func TestSendBatch(t *testing.T) {
	const id = "59df780925194107a9fedad788fd12d7"
	accepted := func(i int) providers.Result { return providers.Result{ID: providertest.Ref(i), Batch: id} }
	partly := func(clientID string) string {
		return `{"batch_id": "` + id + `", "created_at": "2019-08-29 11:38:59", "results": [
			{"error_code": 2003, "message": "not allowed sender", "more_info": null, "client_message_id": ` + clientID + `}]}`
	}
	second := `"` + providertest.Ref(1) + `"`
	doubt := providertest.Refused(providers.InDoubt, "", "")
	sender := providertest.Refused(providers.Failover, message.ReasonInvalidSender, "2003")

	for _, c := range []struct {
		name          string
		status        int
		body          string
		first, second providers.Result
	}{
		{"accepted", 201, `{"batch_id": "` + id + `", "created_at": "2019-10-11 11:58:08"}`, accepted(0), accepted(1)},
		{"partly accepted", 400, partly(second), accepted(0), sender},
		{"a refusal that names nobody", 400, partly("null"), doubt, doubt},
		{"a refusal that names a stranger", 400, partly(`"test_clnt_msg_id_3"`), doubt, doubt},
		{"refusals without a batch", 400, strings.Replace(partly(second), id, "", 1), doubt, sender},
		{"a 400 without its refusals", 400, `{"batch_id": "` + id + `"}`, doubt, doubt},
		{"a 400 cut short", 400, partly(second)[:60], doubt, doubt},
		{"an empty 400", 400, "", doubt, doubt},
	} {
		providertest.HTTP(t, New, account(""), providertest.Case{
			Name:     c.name,
			Messages: []providers.Message{{To: "+77012117057", From: "5196", Text: "test"}, {To: "+77712893285", From: "5196", Text: "Hello!"}},
			Request: providertest.Request{Method: "POST", URI: "/api/v3/batches", Body: fmt.Sprintf(`{"fail-fast": false, "messages": [
				{"sender": "5196", "recipient": "77012117057", "message_text": "test", "priority": 1, "client_message_id": %q},
				{"sender": "5196", "recipient": "77712893285", "message_text": "Hello!", "priority": 1, "client_message_id": %s}]}`,
				providertest.Ref(0), second)},
			Reply: providertest.Reply{Status: c.status, Body: c.body},
			Want:  []providers.Result{c.first, c.second},
		})
	}
}

func TestBatchRefusedWhole(t *testing.T) {
	two := []providers.Message{{To: "+77012117057", From: "5196", Text: "test"}, {To: "+77712893285", From: "5196", Text: "Hello!"}}
	for body, each := range map[string]providers.Result{
		"<html>Bad Request</html>": providertest.Refused(providers.Failover, "", "http_400"),
		`{"error_code": 2003}`:     providertest.Refused(providers.Failover, message.ReasonInvalidSender, "2003"),
		`{"error_code": 2002}`:     providertest.Refused(providers.Fail, message.ReasonInvalidNumber, "2002"),
	} {
		providertest.HTTP(t, New, account(""), providertest.Case{
			Name: body, Messages: two, Reply: providertest.Reply{Status: 400, Body: body}, Requests: 3, Want: []providers.Result{each, each},
		})
	}
}

func TestEveryAPIError(t *testing.T) {
	for action, codes := range map[providers.Action]string{
		providers.Fail:     "2002 2006 2011",
		providers.Failover: "2001 2003 2004 2005 2008 2009 2010 2012 2013 2015 2016 2017 3000 3001 4000 4001 5000",
		providers.Pause:    "20 88 1000 2014",
		providers.Wait:     "37",
		providers.InDoubt:  "6000",
	} {
		for code := range strings.FieldsSeq(codes) {
			row, listed := apiErrors.Rows[code]
			if !listed {
				t.Errorf("%s has no row", code)
			}
			providertest.HTTP(t, New, account(""), providertest.Case{
				Name:  code,
				Reply: providertest.Reply{Status: 400, Body: `{"error_code": ` + code + `, "message": "about 77015550101"}`},
				Want:  []providers.Result{providertest.Refused(action, row.Reason, code)},
			})
		}
	}
	providertest.HTTP(t, New, account(""), providertest.Case{
		Name:  "unlisted, as a string",
		Reply: providertest.Reply{Status: 400, Body: `{"error_code": "2099"}`},
		Want:  []providers.Result{providertest.Refused(providers.Failover, message.ReasonOther, "2099")},
	})
}

func TestCheck(t *testing.T) {
	url := providertest.Serve(t, providertest.Request{Method: "GET", URI: "/api/v3/users/senders"},
		providertest.Reply{Body: `{"allowed_senders": ["kcell_test", "sms_test", "5196"]}`}, nil)
	got, err := open(t, url).Check(t.Context())
	if err != nil || !slices.Equal(got.Senders, []string{"kcell_test", "sms_test", "5196"}) {
		t.Errorf("got %+v, %v", got, err)
	}

	url = providertest.Serve(t, providertest.Request{}, providertest.Reply{Body: "<html>Welcome</html>"}, nil)
	if _, err := open(t, url).Check(t.Context()); err == nil {
		t.Error("a web page passed for a login")
	}
}

func TestALostBatchIsFoundMessageByMessage(t *testing.T) {
	for _, served := range []bool{true, false} {
		server, web := simulate(t, kcellsim.Options{})
		p := open(t, web.URL)
		batch := slices.Concat(
			providertest.Submits(t, p, providertest.Message("+77015550101", "one")),
			providertest.Submits(t, p, providertest.Message("+77015550102", "two")))

		server.Script(httpsim.Fault{Served: served})
		for i, res := range providertest.Connect(t, p, nil).Send(t.Context(), batch) {
			if res.Err == nil || res.Err.Action != providers.InDoubt {
				t.Fatalf("got %+v, want it in doubt", res)
			}
			if _, found, err := p.Find(t.Context(), batch[i].Ref); err != nil || found != served {
				t.Errorf("served %v: found %v, error %v", served, found, err)
			}
		}
	}
}

func TestASecondCopyEndsAsTheFirstDoes(t *testing.T) {
	_, web := simulate(t, kcellsim.Options{})
	p := open(t, web.URL)
	conn := providertest.Connect(t, p, nil)
	submit := providertest.Submits(t, p, providertest.Message("+77015550101", "test"))
	conn.Send(t.Context(), submit)

	got, err := p.Poll(t.Context(), conn.Send(t.Context(), submit))
	if err != nil || len(got) != 1 || got[0].Status != message.Delivered || got[0].ProviderID != submit[0].Ref {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(201, []byte(`{"batch_id": "b"}`))
	f.Add(400, []byte(`{"batch_id": "b", "results": [{"error_code": 2003, "client_message_id": "1"}]}`))
	f.Add(401, []byte(`{"error_code": "1000"}`))
	p := offline(f)
	batch := []providers.Submit{{Ref: "1"}, {Ref: "2"}}
	f.Fuzz(func(t *testing.T, status int, body []byte) {
		results := p.batchResults(batch, parseAnswer(&vendorhttp.Response{Status: status, Body: body}))
		if len(results) != len(batch) {
			t.Fatalf("%d results", len(results))
		}
		for _, r := range results {
			if (r.Err == nil) == (r.Batch == "") || (r.Err != nil && (r.Err.Action == providers.Unsent || r.Err.Reason == "")) {
				t.Errorf("got %+v, %#v", r, r.Err)
			}
		}
	})
}
