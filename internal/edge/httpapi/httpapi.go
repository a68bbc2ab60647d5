// Package httpapi serves the HTTP API, which docs/openapi.yaml describes. It is a thin
// layer over the client, and [Guard] decides who may reach it.
package httpapi

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/edge/natsapi"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/message"
)

type handler struct {
	apps *apps.Set
	pool admin.Client
}

// New returns the handler of everything under /v1/. It belongs behind [Guard].
func New(callers *apps.Set, pool admin.Client) http.Handler {
	h := handler{callers, pool}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /v1/messages", h.send)
	mux.HandleFunc("GET /v1/messages/{id...}", h.status)
	mux.HandleFunc("DELETE /v1/messages/{id...}", h.cancel)
	h.mountLog(mux)

	// The mux's own refusals are not JSON.
	mux.Handle("/v1/messages", only("GET, POST"))
	mux.Handle("/v1/messages/", only("GET, DELETE"))
	mux.HandleFunc("/", noEndpoint)
	return mux
}

func noEndpoint(w http.ResponseWriter, _ *http.Request) {
	refuse(w, &problem{Code: http.StatusNotFound, Message: "no such endpoint"})
}

func only(methods string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Allow", methods)
		refuse(w, &problem{Code: http.StatusMethodNotAllowed, Message: "this path takes " + methods})
	}
}

func (h handler) status(w http.ResponseWriter, r *http.Request) {
	sms, p := h.scope(r)
	if p != nil {
		refuse(w, p)
		return
	}
	timeline, err := readOne(h, r, sms, r.PathValue("id"), (*client.Client).Status, jobOwners)
	if err != nil {
		refuse(w, problemOf(err))
		return
	}
	respond(w, http.StatusOK, timeline)
}

func (h handler) cancel(w http.ResponseWriter, r *http.Request) {
	sms, p := h.scope(r)
	if p != nil {
		refuse(w, p)
		return
	}
	event, err := sms.Cancel(r.Context(), r.PathValue("id"))
	if err != nil {
		refuse(w, problemOf(err))
		return
	}
	respond(w, http.StatusOK, event)
}

// problem is the "error" member of every refusal.
type problem struct {
	Code    int            `json:"code"`
	Message string         `json:"message"`
	Reason  message.Reason `json:"reason,omitempty"`
	Field   string         `json:"field,omitempty"`
	// Index is the place of the job at fault in an array, from 0.
	Index *int `json:"index,omitempty"`
	// Jobs tells a producer which of its jobs to send again, and under which ids.
	Jobs []apps.Outcome `json:"jobs,omitempty"`
}

func problemOf(err error) *problem {
	if e, ok := errors.AsType[*message.Error](err); ok {
		p := &problem{Code: http.StatusBadRequest, Message: e.Message, Reason: e.Reason, Field: e.Field}
		if e.Code == apps.Forbidden {
			p.Code = http.StatusForbidden
		}
		return p
	}
	if e, ok := errors.AsType[*natsapi.Error](err); ok {
		return &problem{Code: e.Code, Message: e.Message}
	}
	p := &problem{Code: http.StatusServiceUnavailable, Message: err.Error()}
	switch {
	case errors.Is(err, client.ErrQuery):
		p.Code = http.StatusBadRequest
	case errors.Is(err, client.ErrNotFound):
		p.Code = http.StatusNotFound
	case errors.Is(err, client.ErrTooLate), errors.Is(err, errShared):
		p.Code = http.StatusConflict
	}
	return p
}

func refuse(w http.ResponseWriter, p *problem) {
	if p.Code == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "5")
	}
	respond(w, p.Code, map[string]*problem{"error": p})
}

func respond(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the caller has gone
}
