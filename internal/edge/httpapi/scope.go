package httpapi

import (
	"net/http"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/edge/apps"
)

// scope returns the client through which a request is served. An app gets its own. Who
// may read or change everything gets that of the app in the parameter app, or of none.
func (h handler) scope(r *http.Request) (*client.Client, *problem) {
	caller, named := apps.Caller(r.Context()), r.URL.Query().Get("app")
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	switch {
	case caller.May(apps.Operate), reads && caller.May(apps.Watch):
		return h.apps.Client(apps.Operator).As(named), nil
	case named != "" && named != caller.Name:
		return nil, forbidden("the app " + caller.Name + " cannot name another")
	}
	return h.apps.Client(caller), nil
}
