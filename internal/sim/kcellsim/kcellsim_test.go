package kcellsim

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

type answer struct {
	Code      int    `json:"error_code"`
	MessageID string `json:"message_id"`
	Status    string `json:"status"`
}

// ask makes a POST, or a GET if there is no body.
func ask(s *Server, path, body string) (int, answer) {
	r := httptest.NewRequest(http.MethodGet, Path+path, strings.NewReader(body))
	if body != "" {
		r.Method = http.MethodPost
	}
	r.SetBasicAuth("any", "thing")
	r.Header.Set("Content-Type", "application/json")
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	var a answer
	_ = json.Unmarshal(w.Body.Bytes(), &a) // a gateway's page leaves it empty
	return w.Code, a
}

// with returns a valid message with one field added or replaced.
func with(field, value string) string {
	return `{"sender": "5196", "recipient": 77712893285, "message_text": "test", "` + field + `": "` + value + `"}`
}

func TestTheManualIsEnforced(t *testing.T) {
	s := New(Options{Senders: []string{"5196"}, OnAccept: func(a sim.Accepted) { t.Errorf("accepted %+v", a) }})
	defer s.Close()
	good := with("tag", "")
	for _, c := range []struct {
		code       int
		path, body string
	}{
		{2001, "/messages", with("client_message_id", strings.Repeat("x", 65))},
		{2002, "/messages/", with("recipient", "+77012115824")},
		{2003, "/messages", with("sender", "Acme")},
		{2004, "/messages", with("sender", "")},
		{2005, "/messages", with("message_text", strings.Repeat("x", 1001))},
		{2006, "/messages", with("message_text", "")},
		{2008, "/messages", with("tag", strings.Repeat("x", 41))},
		{2009, "/messages", with("expire_time", "2099-01-01T00:00:00Z")},
		{2009, "/messages", with("expire_time", "2019-01-01 00:00:00")},
		{2010, "/messages", with("schedule_time", "2099-01-01 00:00:15")},
		{2014, "/messages", with("callback_url", "hooks/kz")},
		{2016, "/messages", with("text", "test")},
		{2017, "/messages", "{"},
		{3000, "/messages/1?type=client", ""},
		{3001, "/messages/1?type=ours", ""},
		{4000, "/batches", `{"messages": []}`},
		{4001, "/batches/", `{"messages": [` + strings.Repeat(good+",", 200) + good + `]}`},
		{2003, "/batches", `{"fail-fast": true, "messages": [` + good + "," + with("sender", "Acme") + `]}`},
		{5000, "/batches/1", ""},
	} {
		if status, got := ask(s, c.path, c.body); got.Code != c.code || status/100 != 4 {
			t.Errorf("got %d with code %d, want code %d", status, got.Code, c.code)
		}
	}
}

func TestAMessageIsUnderwayUntilItsReceiptIsDue(t *testing.T) {
	s := New(Options{ReceiptDelay: time.Hour})
	defer s.Close()
	s.Script(httpsim.Fault{Status: http.StatusBadGateway})
	if status, _ := ask(s, "/messages", with("tag", "")); status != http.StatusBadGateway {
		t.Errorf("got %d, want the scripted 502", status)
	}
	_, sent := ask(s, "/messages", with("tag", ""))
	if _, got := ask(s, "/messages/"+sent.MessageID, ""); got.Status != "S" {
		t.Errorf("got %+v, want the status S", got)
	}
}
