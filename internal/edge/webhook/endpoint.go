package webhook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/config"
)

// maxAnswer is how much of an answer is read to keep its connection.
const maxAnswer = 64 << 10

// notice is what is posted. It follows from the stored message alone, so it is the
// same on every replica, at every try, and for an event that the store writes again.
type notice struct {
	id   string
	body []byte
}

func newNotice(kind, subject string, data []byte) notice {
	var news struct{ At time.Time }
	_ = json.Unmarshal(data, &news) // smsq wrote it
	sum := sha256.Sum256(append([]byte(subject+" "), data...))
	return notice{
		id:   fmt.Sprintf("msg_%x", sum[:16]),
		body: fmt.Appendf(nil, `{"type":"sms.%s","timestamp":%q,"data":%s}`, kind, news.At.UTC().Format(time.RFC3339Nano), data),
	}
}

// endpoint is an application's URL.
type endpoint struct {
	url    config.Secret
	key    []byte
	client *http.Client
}

func newEndpoint(cfg config.Webhook, timeout time.Duration) *endpoint {
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(string(cfg.Secret), "whsec_")) // the configuration has checked it
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost, transport.MaxResponseHeaderBytes = window, maxAnswer
	return &endpoint{url: cfg.URL, key: key, client: &http.Client{
		Transport: transport, Timeout: timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// refusal says why a post did not count.
type refusal struct {
	why string
	// unavailable is set if the cause lies with the endpoint, whatever is posted.
	unavailable bool
	retryAfter  time.Duration
}

func (e *endpoint) post(ctx context.Context, n notice) *refusal {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, string(e.url), bytes.NewReader(n.body))
	if err != nil {
		return &refusal{why: "the URL is malformed", unavailable: true}
	}
	now := strconv.FormatInt(time.Now().Unix(), 10)
	mac := hmac.New(sha256.New, e.key)
	fmt.Fprintf(mac, "%s.%s.%s", n.id, now, n.body)
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "smsq")
	req.Header.Set("Webhook-Id", n.id)
	req.Header.Set("Webhook-Timestamp", now)
	req.Header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))

	resp, err := e.client.Do(req)
	if err != nil {
		if outer, ok := errors.AsType[*url.Error](err); ok {
			err = outer.Err // the outer one quotes the URL, which may hold a token
		}
		return &refusal{why: err.Error(), unavailable: true}
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, maxAnswer)
	if resp.StatusCode/100 == 2 {
		return nil
	}
	r := &refusal{why: "HTTP " + strconv.Itoa(resp.StatusCode)}
	switch resp.StatusCode {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		r.unavailable = true
	}
	if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 32); err == nil {
		r.retryAfter = time.Duration(seconds) * time.Second
	}
	return r
}
