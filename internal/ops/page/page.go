// Package page serves the operator's read-only page. The files under assets are
// served as they are written, and load nothing from elsewhere.
package page

import (
	"embed"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/message"
)

//go:embed assets
var assets embed.FS

// policy allows the page's own files and nothing inline. With Trusted Types on and
// no policy for them, a script cannot turn a string into markup even by mistake.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// New returns the handler of / and of everything under /page/.
func New(pool admin.Client, jobs *client.Client) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, assets, "assets/index.html")
	})
	mux.HandleFunc("GET /page/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, assets, "assets/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET /page/state", func(w http.ResponseWriter, r *http.Request) {
		state, err := pool.State(r.Context())
		respond(w, state, err)
	})
	// The id is in the query because a browser rewrites a path that ends in "..".
	mux.HandleFunc("GET /page/timeline", func(w http.ResponseWriter, r *http.Request) {
		timeline, err := jobs.Status(r.Context(), r.URL.Query().Get("id"))
		respond(w, timeline, err)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

// respond writes JSON, or an error as plain text that the page shows.
func respond[T any](w http.ResponseWriter, body T, err error) {
	invalid, isInvalid := errors.AsType[*message.Error](err)
	switch {
	case isInvalid:
		http.Error(w, invalid.Message, http.StatusBadRequest)
	case errors.Is(err, client.ErrNotFound):
		http.Error(w, err.Error(), http.StatusNotFound)
	case err != nil:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	default:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(body) // it fails only if the browser has gone
	}
}
