//go:build debian

package httpgeneric

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const awkward = "a+b=c & 100% \"Сәлем\" 🚀\n"

// python runs a program with Debian's python3-twilio, and with no proxy or region from the environment.
func python(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "/usr/bin/python3", append([]string{"-c", program}, args...)...)
	cmd.Env = []string{"PYTHONUTF8=1"}
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

const sendWithTheLibrary = `
import sys
from twilio.http.http_client import TwilioHttpClient
from twilio.rest import Client

base, sid, key, secret, to, sender, service, text, callback = sys.argv[1:]

class Loopback(TwilioHttpClient):
    def request(self, method, url, **rest):
        assert url.startswith("http://127.0.0.1:"), url
        return super().request(method, url, **rest)

client = Client(key, secret, account_sid=sid, http_client=Loopback())
client.api.base_url = base
print(client.messages.create(to, from_=sender, messaging_service_sid=service, body=text,
                             status_callback=callback, validity_period=36000).sid)
`

func TestTwiliosLibraryMakesTheSameRequest(t *testing.T) {
	t.Parallel()
	type seen struct {
		method, uri, login, contentType string
		form                            url.Values
	}
	requests := make(chan seen, 2)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm() // an unreadable form shows as a difference
		requests <- seen{r.Method, r.RequestURI, r.Header.Get("Authorization"), r.Header.Get("Content-Type"), r.PostForm}
		w.WriteHeader(http.StatusCreated)
		fmt.Fprint(w, `{"sid": "SM1", "status": "accepted", "error_code": null}`)
	}))
	defer server.Close()

	const sid, service, hook = "AC0123456789abcdef0123456789abcdef", "MG1", "https://sms.example.com/hooks/us/t"
	p := build(t, func(c *config.Provider) {
		c.Type, c.URL, c.Account, c.SenderPool, c.HookURL = "twilio", config.Secret(server.URL), sid, service, hook
	})
	m := providertest.Message(subscriber, awkward)
	m.Deadline = time.Now().Add(24 * time.Hour)
	got := p.send(t.Context(), providertest.Submits(t, p, m)[0])
	id := python(t, sendWithTheLibrary, server.URL, sid, providertest.Login, providertest.Password, m.To, m.From, service, m.Text, hook+"#rc=5&rp=all")
	if got.Err != nil || got.ID != id {
		t.Fatalf("got %+v, and the library the id %s", got, id)
	}
	if ours, theirs := <-requests, <-requests; !reflect.DeepEqual(ours, theirs) {
		t.Errorf("\n  ours: %+v\ntheirs: %+v", ours, theirs)
	}
}

const signWithTheLibrary = `
import json, sys
from twilio.request_validator import RequestValidator

token, url, fields = sys.argv[1:]
print(RequestValidator(token).compute_signature(url, json.loads(fields)))
`

func TestTwiliosLibraryMakesTheSameSignature(t *testing.T) {
	t.Parallel()
	fields := map[string]string{"MessageSid": "SM1", "From": subscriber, "To": "5432", "Body": awkward, "ToCity": "", "b": "sorts last"}
	encoded, _ := json.Marshal(fields)
	form := url.Values{}
	for name, value := range fields {
		form.Set(name, value)
	}
	for signed, want := range map[string]int{
		"https://sms.example.com/hooks/us/t?x=a%20b":     http.StatusOK,
		"https://sms.example.com:443/hooks/us/t?x=a%20b": http.StatusOK,
		"http://127.0.0.1/hooks/us/t?x=a%20b":            http.StatusForbidden, // what Host says
	} {
		signature := python(t, signWithTheLibrary, signingKey, signed, string(encoded))
		status, inbox := signedCall{"twilio", "/hooks/us/t?x=a%20b", form.Encode(), map[string]string{"X-Twilio-Signature": signature}}.
			make(t, "https://sms.example.com/hooks/us/t", signingKey)
		if got := inbox.Messages(); status != want || (len(got) == 1 && got[0].Text == awkward) != (want == http.StatusOK) {
			t.Errorf("%s: status %d, messages %+v", signed, status, got)
		}
	}
}
