package app

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/api"
)

// mountOperator adds what the token guards: the API, the metrics and the page.
func (r *Replica) mountOperator(mux *http.ServeMux) {
	guard := func(h http.Handler) http.Handler { return api.Guard(string(r.cfg.HTTP.Token), h) }
	mux.Handle("/v1/", guard(api.New(client.New(r.nc, client.WithPrefix(string(r.prefix))), r.cfg.DefaultRegion)))
	mux.Handle("GET /metrics", guard(promhttp.HandlerFor(r.metrics.Registry, promhttp.HandlerOpts{})))
}
