package page_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
)

func TestEverythingIsGuardedAndReadOnly(t *testing.T) {
	t.Parallel()
	const token = "0123456789abcdef0123"
	r := apptest.Start(t, "http: {token: %s}", token)
	do := func(method, path, password string) (int, http.Header, string) {
		req, _ := http.NewRequestWithContext(t.Context(), method, r.HTTPURL()+path, nil)
		req.SetBasicAuth("", password)
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, _ := io.ReadAll(resp.Body)
		return resp.StatusCode, resp.Header, string(body)
	}
	for _, c := range []struct {
		path       string
		code       int
		kind, says string
	}{
		{"/", http.StatusOK, "text/html", "<title>smsq"},
		{"/page/main.js", http.StatusOK, "javascript", "import"},
		{"/page/style.css", http.StatusOK, "text/css", "color-scheme"},
		{"/page/state", http.StatusOK, "application/json", `"providers":[]`},
		{"/page/session", http.StatusOK, "application/json", `"may_change":true`},
		{"/page/find?q=%2B7+701+555+01+01", http.StatusOK, "application/json", `"number":"+77015550101"`},
		{"/page/find", http.StatusBadRequest, "text/plain", "1 to 128 bytes"},
		{"/page/timeline?id=a", http.StatusNotFound, "text/plain", "no such job"},
		{"/page/timeline", http.StatusBadRequest, "text/plain", "id must be"},
		{"/page/page.go", http.StatusNotFound, "text/plain", "not found"},
	} {
		code, header, body := do(http.MethodGet, c.path, token)
		if code != c.code || !strings.Contains(header.Get("Content-Type"), c.kind) || !strings.Contains(body, c.says) {
			t.Errorf("%s: got %d %s\n%.200s", c.path, code, header.Get("Content-Type"), body)
		}
		if policy := header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", c.path, policy)
		}
		if code, _, _ := do(http.MethodGet, c.path, "wrong"); code != http.StatusUnauthorized {
			t.Errorf("%s with a wrong token: got %d", c.path, code)
		}
		if code, _, _ := do(http.MethodPost, c.path, token); code != http.StatusMethodNotAllowed {
			t.Errorf("POST %s: got %d", c.path, code)
		}
	}
}
