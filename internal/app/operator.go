package app

import (
	"net/http"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/adapters"
	"github.com/smsq-io/smsq/internal/edge/httpapi"
	"github.com/smsq-io/smsq/internal/edge/natsapi"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/ops/page"
)

// mountOperator adds what takes a secret: the API, the metrics and the page.
func (r *Replica) mountOperator(mux *http.ServeMux) {
	guard := func(h http.Handler) http.Handler { return httpapi.Guard(r.apps, h) }
	jobs := r.client()
	mux.Handle("/v1/", guard(httpapi.New(r.apps, admin.NewClient(r.nc, r.prefix).Near(r.name))))
	mux.Handle("GET /metrics", guard(r.metrics.Handler(r.nc.IsConnected, r.outbox.Len)))

	pool, operator := admin.NewClient(r.nc, r.prefix).Near(r.name), http.NewServeMux()
	operator.Handle("/v1/", httpapi.Operator(pool))
	operator.Handle("/", page.New(pool, jobs, r.config))
	for _, pattern := range append(httpapi.OperatorPaths(), "GET /{$}", "GET /page/") {
		mux.Handle(pattern, guard(operator))
	}
}

// serveOperator adds the operator's endpoints and the pool's gauges.
func (r *Replica) serveOperator(svc *natsapi.Service) error {
	stop, err := admin.Start(svc, admin.Options{
		Prefix: r.prefix, Store: r.store, History: r.history, Keeper: r.reports, Pool: r.pool, OptOuts: r.optOuts, Throughput: r.bus.Throughput,
		Adapters: func() map[string]*adapters.Adapter { return r.fleet.Load().adapters },
		Region:   func() string { return r.config().DefaultRegion },
		Apps:     r.apps, Metrics: r.metrics, Log: r.log,
	})
	r.onClose(stop)
	return err
}

// client returns one that asks this replica first, so that another which hangs delays no answer.
func (r *Replica) client() *client.Client {
	return client.New(r.nc, client.WithPrefix(string(r.prefix)), client.WithNearest(r.name))
}
