package webhook

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

// MaxAnswer is how much of an answer is read.
const MaxAnswer = 64 << 10

// Caller makes a target's HTTP requests. It follows no redirect.
type Caller struct{ transport *http.Transport }

// NewCaller returns a Caller with connections of its own.
func NewCaller() *Caller {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost, transport.MaxResponseHeaderBytes = 2*window, MaxAnswer
	return &Caller{transport}
}

// Call makes a request, which counts if it is answered with 2xx. It passes such an
// answer to read, unless that is nil.
func (c *Caller) Call(req *http.Request, read func(*http.Response) error) *Refusal {
	req.Header.Set("User-Agent", "smsq")
	if user := req.URL.User; user != nil {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return unanswered(err)
	}
	defer resp.Body.Close()
	defer io.CopyN(io.Discard, resp.Body, MaxAnswer) //nolint:errcheck // it only keeps the connection
	if resp.StatusCode/100 == 2 {
		if read != nil {
			return unanswered(read(resp))
		}
		return nil
	}
	r := &Refusal{Why: "HTTP " + strconv.Itoa(resp.StatusCode)}
	switch resp.StatusCode {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		r.Unavailable = true
	}
	if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 32); err == nil {
		r.RetryAfter = time.Duration(seconds) * time.Second
	}
	return r
}

// Close closes the connections that are idle.
func (c *Caller) Close() { c.transport.CloseIdleConnections() }

func unanswered(err error) *Refusal {
	if err == nil {
		return nil
	}
	if outer, ok := errors.AsType[*url.Error](err); ok {
		err = outer.Err // the outer one quotes the URL, which may hold a token
	}
	return &Refusal{Why: err.Error(), Unavailable: true}
}
