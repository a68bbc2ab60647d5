package kcell

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim/kcellsim"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const (
	exampleID       = "56e6c3dc31834b83bee5c55e2d05ea35"
	exampleClientID = "6d0e43b7-2588-4f13-be28-a488831694ac"
	exampleState    = `{"message_id": "` + exampleID + `", "client_message_id": "` + exampleClientID + `",
		"status": "D", "error_code": 0, "error": null, "init_time": "2019-05-30 14:16:03", "status_time": "2019-05-30 14:16:05",
		"schedule_state": null, "channel": "SMS", "segment_count": 1, "rn_code": "02"}`
)

var (
	exampleResult  = providers.Result{ID: exampleID, Alias: exampleClientID}
	exampleReceipt = message.Receipt{ProviderID: exampleClientID, Status: message.Delivered, At: time.Date(2019, 5, 30, 9, 16, 5, 0, time.UTC)}
)

// answering returns a provider whose one expected GET has the given answer.
func answering(t *testing.T, uri string, status int, body string) *Provider {
	return open(t, providertest.Serve(t, providertest.Request{Method: "GET", URI: "/api/v3" + uri}, providertest.Reply{Status: status, Body: body}, nil))
}

func TestFind(t *testing.T) {
	for _, c := range []struct {
		status       int
		body         string
		found, fails bool
	}{
		{200, exampleState, true, false},
		{200, strings.Replace(exampleState, `"error_code": 0`, `"error_code": 27`, 1), true, false},
		{404, `{"error_code": 3000}`, false, false},
		{400, `{"error_code": "3000"}`, false, false},
		{404, "<html>Not Found</html>", false, true},
		{200, "{}", false, true},
		{500, `{"error_code": 6000}`, false, true},
	} {
		got, found, err := answering(t, "/messages/"+exampleClientID+"?type=client", c.status, c.body).Find(t.Context(), exampleClientID)
		if found != c.found || (err != nil) != c.fails || (found && got != exampleResult) {
			t.Errorf("%d %s: got %+v, %v, %v", c.status, c.body, got, found, err)
		}
	}
}

func TestPollAMessage(t *testing.T) {
	got, err := answering(t, "/messages/"+exampleID+"?type=system", 200, exampleState).Poll(t.Context(), []providers.Result{exampleResult})
	if err != nil || !slices.Equal(got, []message.Receipt{exampleReceipt}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestPollABatch(t *testing.T) {
	const id, uri = "84f2447fb81140988872f543a1410ee9", "/batches/84f2447fb81140988872f543a1410ee9"
	stillOpen := []providers.Result{{ID: "4c32007e-d657-489f-8791-9a2a5b0311b0", Batch: id}}
	got, err := answering(t, uri, 200, `{"batch_id": "`+id+`", "created_at": "2019-06-23 22:03:03", "messages": [
		{"message_id": "6b73d316409543518097ef57e6ad72b0", "client_message_id": "b3d1dc1b-6db1-4c1e-9587-3b9f63868305",
		 "status": "D", "error_code": 0, "error": null, "status_time": "2019-06-23 22:03:04"},
		{"message_id": "6c8bc7329e524aafb09e28c39ee1e13d", "client_message_id": "4c32007e-d657-489f-8791-9a2a5b0311b0",
		 "status": "D", "error_code": 0, "error": null, "status_time": "2019-06-23 22:03:04"}]}`).Poll(t.Context(), stillOpen)
	want := message.Receipt{ProviderID: stillOpen[0].ID, Status: message.Delivered, At: time.Date(2019, 6, 23, 17, 3, 4, 0, time.UTC)}
	if err != nil || !slices.Equal(got, []message.Receipt{want}) {
		t.Errorf("got %+v, %v", got, err)
	}

	if got, err := answering(t, uri, 404, `{"error_code": 5000}`).Poll(t.Context(), stillOpen); got != nil || err != nil {
		t.Errorf("a forgotten batch: got %+v, %v", got, err)
	}
	_, err = answering(t, uri, 429, "").Poll(t.Context(), stillOpen)
	if refusal, ok := errors.AsType[*providers.Error](err); !ok || refusal.Action != providers.Pause {
		t.Errorf("a throttled poll: got %v", err)
	}
}

func post(t testing.TB, inbox providers.Inbox, body string) int {
	w := httptest.NewRecorder()
	http.MaxBytesHandler(offline(t).Hook(inbox), 4096).ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body)))
	return w.Code
}

func report(t *testing.T, status, code string) message.Receipt {
	t.Helper()
	var inbox providertest.Inbox
	got := post(t, &inbox, fmt.Sprintf(`{"delivery_report": [{"message_id": "m", "status": %q, "error_code": %s}]}`, status, code))
	if got != http.StatusNoContent || len(inbox.Receipts()) != 1 || inbox.Receipts()[0].ProviderID != "m" {
		t.Fatalf("%s %s: got status %d and %+v", status, code, got, inbox.Receipts())
	}
	return inbox.Receipts()[0]
}

func TestEveryStatus(t *testing.T) {
	for want, words := range map[message.Status]string{
		message.Pending:     "NEW N SENT S PENDING P BUFFERED",
		message.Delivered:   "DELIVERED D delivered",
		message.Undelivered: "UNDELIVERABLE U REJECTED R TERMINATED T FAILED F INVALID I DELETED",
		message.Expired:     "EXPIRED E",
	} {
		for word := range strings.FieldsSeq(words) {
			for _, noError := range []string{`0`, `"0"`, `"000"`, `null`} {
				got := report(t, word, noError)
				failed := want == message.Undelivered || want == message.Expired
				if got.Status != want || (failed && (got.Code != word || !slices.Contains(message.Reasons(), got.Reason))) {
					t.Errorf("%s with %s: got %+v, want %s", word, noError, got, want)
				}
			}
		}
	}
}

func TestEveryDeliveryError(t *testing.T) {
	codes := strings.Fields("51 52 64 66 67 68 69 72 73 80 81 83 84 85 88 97 98 99 100 101 102 103 192 193 194 195 196 254 255")
	for n := range 37 {
		codes = append(codes, fmt.Sprint(n+1))
	}
	if len(codes) != len(deliveryErrors) {
		t.Errorf("the table has %d rows, and the manual %d", len(deliveryErrors), len(codes))
	}
	for _, code := range codes {
		row := deliveryErrors[code]
		want := message.Receipt{ProviderID: "m", Status: message.Undelivered, Code: code, Reason: row.reason, Message: row.meaning}
		if code == "18" || code == "23" {
			want.Status = message.Pending
		}
		for _, notation := range []string{code, `"` + code + `"`} {
			if got := report(t, "U", notation); got != want || !slices.Contains(message.Reasons(), got.Reason) {
				t.Errorf("%s: got %+v, want %+v", notation, got, want)
			}
		}
	}
}

func TestStatusAndCodeTogether(t *testing.T) {
	for _, c := range []struct {
		status, code string
		want         message.Status
		reason       message.Reason
	}{
		{"U", "27", message.Undelivered, message.ReasonAbsentSubscriber},
		{"R", "777", message.Undelivered, message.ReasonBlocked},
		{"S", "27", message.Pending, message.ReasonAbsentSubscriber},
		{"D", "27", message.Unknown, message.ReasonAbsentSubscriber},
		{"D", "18", message.Delivered, ""},
		{"DELIVERED", "18", message.Delivered, ""},
		{"FAILED", "18", message.Pending, message.ReasonNoResponse},
		{"EXPIRED", "18", message.Expired, message.ReasonNoResponse},
		{"EXPIRED", "23", message.Pending, message.ReasonDuplicate},
	} {
		got := report(t, c.status, c.code)
		if got.Status != c.want || got.Reason != c.reason || (c.want != message.Delivered && got.Code != c.code) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

const bothKinds = `{"delivery_report": [{"status": "D"}, ` + exampleState + `], "incoming_report": [{}, {"message_id": "a1",
	"sender": "77012115824", "recipient": 5196, "text": "Стоп", "segment_count": 1, "receive_time": "2019-05-30 14:16:05", "rn_code": "02"}]}`

func TestHookStoresBothKinds(t *testing.T) {
	var inbox providertest.Inbox
	if got := post(t, &inbox, bothKinds); got != http.StatusNoContent {
		t.Errorf("got status %d", got)
	}
	want := message.Inbound{ID: "a1", From: "+77012115824", To: "5196", Text: "Стоп", At: exampleReceipt.At}
	if !slices.Equal(inbox.Receipts(), []message.Receipt{exampleReceipt}) || !slices.Equal(inbox.Messages(), []message.Inbound{want}) {
		t.Errorf("got %+v and %+v", inbox.Receipts(), inbox.Messages())
	}
}

func TestHookRefuses(t *testing.T) {
	for body, want := range map[string]int{
		"":                                    400,
		"{}":                                  400,
		`{"delivery_report": "D"}`:            400,
		bothKinds[:len(bothKinds)-1]:          400,
		bothKinds + strings.Repeat(" ", 4096): 413,
		bothKinds:                             503,
	} {
		var inbox providertest.Inbox
		if want == 503 {
			inbox.FailNext(1)
		}
		if got := post(t, &inbox, body); got != want || len(inbox.Receipts()) > 0 {
			t.Errorf("%.40q: got status %d and %+v, want %d", body, got, inbox.Receipts(), want)
		}
	}
}

func TestAnInboundMessageComesUntilItIsStored(t *testing.T) {
	var inbox providertest.Inbox
	inbox.FailNext(2)
	hook := httptest.NewServer(offline(t).Hook(&inbox))
	defer hook.Close()
	server, _ := simulate(t, kcellsim.Options{InboundURL: hook.URL})
	if err := server.Inbound("+77015550101", "5196", "Иә 🚀"); err != nil {
		t.Fatal(err)
	}
	providertest.Await(t, "the message", func() bool { return len(inbox.Messages()) > 0 })
	if got := inbox.Messages()[0]; got.From != "+77015550101" || got.To != "5196" || got.Text != "Иә 🚀" || got.ID == "" {
		t.Errorf("got %+v", got)
	}
}

func FuzzHook(f *testing.F) {
	f.Add(bothKinds)
	f.Add(`{"delivery_report": [{"message_id": 1, "status": "", "error_code": "18", "status_time": "0000-01-01 00:00:00"}]}`)
	valid := []message.Status{message.Pending, message.Delivered, message.Undelivered, message.Expired, message.Unknown}
	f.Fuzz(func(t *testing.T, body string) {
		var inbox providertest.Inbox
		status := post(t, &inbox, body)
		for _, r := range inbox.Receipts() {
			if _, err := json.Marshal(r); err != nil || status != http.StatusNoContent || r.ProviderID == "" || !slices.Contains(valid, r.Status) {
				t.Errorf("status %d with %+v: %v", status, r, err)
			}
		}
	})
}

func TestTablesMatchTheManual(t *testing.T) {
	const page = "../../docs/providers/kcell.md"
	providertest.CheckTable(t, apiErrors)
	providertest.CheckDoc(t, page, "errors", providertest.ErrorTable(apiErrors))

	rows := [][]string{{"Kcell's status", "Receipt", "Reason", "Meaning"}}
	for _, s := range slices.Concat(statuses, []status{deliveredOrDeleted, unlistedStatus}) {
		rows = append(rows, []string{s.word, providertest.Literal(s.status), providertest.Literal(s.reason), s.meaning})
	}
	providertest.CheckDoc(t, page, "statuses", providertest.Markdown(rows))

	rows = [][]string{{"Code", "Reason", "Meaning"}}
	for _, code := range providertest.Codes(deliveryErrors) {
		rows = append(rows, []string{providertest.Literal(code), providertest.Literal(deliveryErrors[code].reason), deliveryErrors[code].meaning})
	}
	providertest.CheckDoc(t, page, "delivery errors", providertest.Markdown(rows))
}
