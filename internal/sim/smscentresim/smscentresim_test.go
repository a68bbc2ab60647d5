package smscentresim

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/sim"
)

const exampleSend = `<?xml version="1.0" encoding="utf-8"?>
<packet version="1.0"><auth login="xxx" password="xxx"/><command name="sendmessage">
<bulk id="111" type="sms" name="Bulk number 5" alphaname="Shop">
<data charset="cyr">test message ::Field1::</data><recipients>
<recipient id="001" address="+380667772611" field1="test">this is a ::Field1:: message </recipient>
<recipient id="002" address="+380977770511"/>
<recipient id="003" address="+380507777911" field1="test22"/>
</recipients></bulk></command></packet>`

func post(s *Server, body string) string {
	w := httptest.NewRecorder()
	s.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/xml/bulk_sms.php", strings.NewReader(body)))
	return w.Body.String()
}

func TestFieldsAndSenderAreReplaced(t *testing.T) {
	var got []string
	s := New(Options{Login: "xxx", Password: "xxx", Senders: []string{"Acme"}, Limit: 4, OnAccept: func(a sim.Accepted) {
		got = append(got, a.From+": "+a.Text)
	}})
	post(s, exampleSend)
	if answer := post(s, exampleSend); !strings.Contains(answer, `type="06"`) {
		t.Errorf("a bulk over the limit got %s", answer)
	}
	want := []string{"SMS Centre: this is a test message ", "SMS Centre: test message ", "SMS Centre: test message test22"}
	if !slices.Equal(got, want) {
		t.Errorf("accepted %q, want %q", got, want)
	}
}

func TestRefusals(t *testing.T) {
	s := New(Options{Login: "xxx", Password: "xxx"})
	s.FailNext(Fault{Result: "02"})
	for _, tt := range []struct{ old, new, code string }{
		{`password="xxx"`, `password="y"`, "05"},
		{"utf-8", "koi8-r", "01"},
		{"this is", "this & is", "01"},
		{"sendmessage", "send", "01"},
		{`"cyr"`, `"utf"`, "01"},
		{"+380977770511", "0977770511", "01"},
		{"test message ::Field1::", "", "01"},
		{"", "", "02"},
		{"", "", "00"},
	} {
		if answer := post(s, strings.Replace(exampleSend, tt.old, tt.new, 1)); !strings.Contains(answer, `type="`+tt.code+`"`) {
			t.Errorf("%q for %q: got %s, want %s", tt.new, tt.old, answer, tt.code)
		}
	}
}
