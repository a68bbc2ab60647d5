package httpsim

import (
	"bytes"
	"io"
	"net/http"
	"strings"
)

// Forbid answers 403 to each request that has these digits in its URL or body, as a
// provider does for a destination that the account may not reach. With no digits it
// forbids every request.
func Forbid(digits string, provider http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 8<<20))
		if err != nil || strings.Contains(r.RequestURI, digits) || bytes.Contains(body, []byte(digits)) {
			Page(w, http.StatusForbidden, 0)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		provider.ServeHTTP(w, r)
	})
}
