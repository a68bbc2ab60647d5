package httpgeneric

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"hash"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

const (
	signingKey = "token123"
	publicHook = "https://sms.example.com/cb"
)

type signedCall struct {
	scheme, uri, body string
	header            map[string]string
}

func (c signedCall) provider(t testing.TB, hookURL, key config.Secret) *Provider {
	return build(t, func(cfg *config.Provider) {
		hook("any", "", "MessageSid | messageId | a", "MessageStatus | text | a", "")(cfg)
		cfg.InboundMessage = &config.CustomInbound{Format: "form", From: "From", Text: "Body"}
		cfg.Signature, cfg.SigningKey, cfg.HookToken, cfg.HookURL = c.scheme, key, "t", hookURL
	})
}

func (c signedCall) make(t testing.TB, hookURL, key config.Secret) (int, *providertest.Inbox) {
	return c.to(c.provider(t, hookURL, key))
}

func (c signedCall) to(p *Provider) (int, *providertest.Inbox) {
	r := httptest.NewRequest(http.MethodPost, "http://127.0.0.1"+c.uri, strings.NewReader(c.body))
	if !strings.HasPrefix(c.body, "{") {
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for name, value := range c.header {
		r.Header.Set(name, value)
	}
	w, inbox := httptest.NewRecorder(), new(providertest.Inbox)
	p.Hook(inbox).ServeHTTP(w, r)
	return w.Code, inbox
}

func sign(method func() hash.Hash, text string) []byte {
	h := hmac.New(method, []byte(signingKey))
	h.Write([]byte(text))
	return h.Sum(nil)
}

var telnyxPrivate = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func keyOf(scheme string) config.Secret {
	if scheme == "telnyx" {
		return config.Secret(base64.StdEncoding.EncodeToString(telnyxPrivate[ed25519.SeedSize:]))
	}
	return signingKey
}

func telnyxCall(at time.Time) signedCall {
	return signedCall{"telnyx", "/cb", `{"a":1}`, map[string]string{
		"Telnyx-Timestamp":         fmt.Sprint(at.Unix()),
		"Telnyx-Signature-Ed25519": base64.StdEncoding.EncodeToString(ed25519.Sign(telnyxPrivate, fmt.Appendf(nil, `%d|{"a":1}`, at.Unix()))),
	}}
}

func messageBirdCall(at time.Time) signedCall {
	encode := base64.RawURLEncoding.EncodeToString
	token := encode([]byte(`{"alg":"HS256","typ":"JWT"}`)) + "." + encode(fmt.Appendf(nil,
		`{"iss":"MessageBird","nbf":%d,"exp":%d,"jti":"j","url_hash":"%x","payload_hash":"%x"}`,
		at.Unix(), at.Unix()+60, sha256.Sum256([]byte(publicHook+"?x=1")), sha256.Sum256([]byte(`{"a":1}`))))
	return signedCall{"messagebird", "/cb?x=1", `{"a":1}`, map[string]string{"MessageBird-Signature-JWT": token + "." + encode(sign(sha256.New, token))}}
}

// vectors are calls that are signed under keyOf for publicHook. Those with a literal
// signature were computed apart from this code.
func vectors() []signedCall {
	const vonage = "messageId=A1&text=a%26b&timestamp=1700000000&sig="
	withHash := fmt.Sprintf("/cb?bodySHA256=%x", sha256.Sum256([]byte(`{"a":1}`)))
	return []signedCall{
		{"twilio", "/cb?x=1", "MessageSid=SM1&MessageStatus=delivered&To=%2B12025550123", map[string]string{"X-Twilio-Signature": "DYKd8S6rTJ6yNvXYxmC9j9TVSUQ="}},
		{"twilio", withHash, `{"a":1}`, map[string]string{
			"X-Twilio-Signature": base64.StdEncoding.EncodeToString(sign(sha1.New, "https://sms.example.com"+withHash)),
		}},
		{"vonage", "/cb?" + vonage + "7b62b64986f049b60dd3d0011c01f28b", "", nil},
		{"vonage", "/cb", vonage + "E6363AC1946AA1FC3E07BB2AF4082047122D459491EB041F3085C094F8F5479A", nil},
		{"vonage", "/cb", `{"messageId": "A1", "text": "a&b", "timestamp": 1700000000, "sig": "7b62b64986f049b60dd3d0011c01f28b"}`, nil},
		{"sinch", "/cb", `{"a":1}`, map[string]string{
			"X-Sinch-Webhook-Signature":       "2OZZRI4ZrwedNTc2SpbgfjS9cvCfmHzBtOriAncXiHE=",
			"X-Sinch-Webhook-Signature-Nonce": "n1", "X-Sinch-Webhook-Signature-Timestamp": "1700000000",
		}},
		{"plivo", "/cb?x=1", "a=1", map[string]string{"X-Plivo-Signature-V2": "Upy+5XJQCQuxMmOz+KFXGz8cvUsJ3l5oADzbNkrT8R8=", "X-Plivo-Signature-V2-Nonce": "12345"}},
		telnyxCall(time.Now()),
		messageBirdCall(time.Now()),
	}
}

func TestSignatures(t *testing.T) {
	t.Parallel()
	for _, c := range vectors() {
		if status, inbox := c.make(t, publicHook, keyOf(c.scheme)); status != http.StatusOK || len(inbox.Receipts()) != 1 {
			t.Errorf("%+v: status %d", c, status)
		}
		mustRefuse := func(why string, c signedCall, hookURL, key config.Secret) {
			if status, inbox := c.make(t, hookURL, key); status != http.StatusForbidden || len(inbox.Receipts()) > 0 {
				t.Errorf("%s, with %s: status %d, receipts %+v", c.scheme, why, status, inbox.Receipts())
			}
		}
		mustRefuse("another key", c, publicHook, config.Secret(base64.StdEncoding.EncodeToString([]byte(strings.Repeat("k", 32)))))
		if schemes[c.scheme].signsURL {
			mustRefuse("another address", c, "https://other.example.com/cb", keyOf(c.scheme))
		}
		for name := range c.header {
			spoilt := c
			spoilt.header = maps.Clone(c.header)
			delete(spoilt.header, name)
			mustRefuse("no "+name, spoilt, publicHook, keyOf(c.scheme))
		}
		for _, change := range [][2]string{{"1", "2"}, {"sig", "gis"}} {
			spoilt := c
			if spoilt.body = strings.Replace(c.body, change[0], change[1], 1); c.body == "" {
				spoilt.uri = strings.Replace(c.uri, change[0], change[1], 1)
			}
			if c.scheme != "plivo" && spoilt.uri+spoilt.body != c.uri+c.body { // Plivo signs no field
				mustRefuse("a changed field", spoilt, publicHook, keyOf(c.scheme))
			}
		}
	}
	for _, off := range []time.Duration{-time.Hour, time.Hour} {
		for _, c := range []signedCall{telnyxCall(time.Now().Add(off)), messageBirdCall(time.Now().Add(off))} {
			if status, _ := c.make(t, publicHook, keyOf(c.scheme)); status != http.StatusForbidden {
				t.Errorf("%s, off by %v: status %d", c.scheme, off, status)
			}
		}
	}
}

func TestASignedAddressMayHaveAFormerName(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"/hooks/us/t", "/hooks/us/t/", "/hooks/old/t"} {
		signature := base64.StdEncoding.EncodeToString(sign(sha1.New, "https://example.com/sms"+path+"a1"))
		c := signedCall{"twilio", path, "a=1", map[string]string{"X-Twilio-Signature": signature}}
		if status, _ := c.make(t, "https://example.com:443/sms/hooks/us/t", signingKey); status != http.StatusOK {
			t.Errorf("%s: status %d", path, status)
		}
	}
}

// No call is signed under this key, so none may be stored.
func FuzzSignature(f *testing.F) {
	var all []*Provider
	for _, c := range vectors() {
		for _, value := range c.header {
			f.Add(c.body, value)
		}
		all = append(all, c.provider(f, publicHook, config.Secret(base64.StdEncoding.EncodeToString([]byte(strings.Repeat("k", 32))))))
	}
	f.Add(`{"a": 1, "sig": ["00", {}], "b": null}`, "..")
	f.Fuzz(func(t *testing.T, body, value string) {
		c := signedCall{uri: "/cb", body: body, header: map[string]string{"Telnyx-Timestamp": fmt.Sprint(time.Now().Unix())}}
		for _, name := range []string{"X-Twilio-Signature", "X-Plivo-Signature-V2", "X-Sinch-Webhook-Signature", "Telnyx-Signature-Ed25519", "MessageBird-Signature-JWT"} {
			c.header[name] = value
		}
		for _, p := range all {
			if status, inbox := c.to(p); status != http.StatusForbidden || len(inbox.Receipts())+len(inbox.Messages()) > 0 {
				t.Errorf("status %d", status)
			}
		}
	})
}
