package httpapi

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// Guard lets through the requests that carry the token, as a bearer token or as
// the password of Basic authentication, which is how a browser can send it.
//
// An empty token is for a loopback listener, where the danger is a web page in a
// browser on the same machine. Token or none, a page of another origin may only
// read, and the browser then keeps the answer from it.
func Guard(token string, next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case token == "" && !isLocalName(r.Host):
			refuse(w, &problem{Code: http.StatusForbidden, Message: "without http.token, smsq answers only to localhost or an IP address"})
		case token != "" && !equal(presented(r), token):
			w.Header().Add("WWW-Authenticate", `Bearer realm="smsq"`)
			w.Header().Add("WWW-Authenticate", `Basic realm="smsq", charset="UTF-8"`)
			refuse(w, &problem{Code: http.StatusUnauthorized, Message: "the token is missing or wrong"})
		case origins.Check(r) != nil:
			refuse(w, &problem{Code: http.StatusForbidden, Message: "requests from another origin are refused"})
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// isLocalName refuses any name that DNS could point here, which would make a
// foreign page of the same origin as this server.
func isLocalName(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || strings.EqualFold(host, "localhost")
}

func presented(r *http.Request) string {
	if _, password, ok := r.BasicAuth(); ok {
		return password
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// equal compares hashes, so that not even the token's length shows in the timing.
func equal(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}
