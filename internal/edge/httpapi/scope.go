package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/ops/admin"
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

var errShared = errors.New("more than one app has it, so name one with the parameter app")

// readOne reads a job or a campaign through a request's client. Who may read everything
// need not name the app: where there is none of no app, the only app's is meant.
func readOne[T any](h handler, r *http.Request, sms *client.Client, name string,
	read func(*client.Client, context.Context, string) (T, error), ownersOf func(admin.Found, string) ([]string, error),
) (T, error) {
	ctx := r.Context()
	one, err := read(sms, ctx, name)
	if !errors.Is(err, client.ErrNotFound) || !h.apps.InUse() || !apps.Caller(ctx).May(apps.Watch) || r.URL.Query().Get("app") != "" {
		return one, err
	}
	found, failure := h.pool.Find(ctx, name)
	if failure != nil {
		return one, failure
	}
	switch owners, failure := ownersOf(found, name); {
	case failure != nil:
		return one, failure
	case len(owners) == 1:
		return read(sms.As(owners[0]), ctx, name)
	case len(owners) > 1:
		return one, fmt.Errorf("%w: %s", errShared, strings.Join(owners, ", "))
	}
	return one, err
}

func jobOwners(found admin.Found, _ string) (owners []string, _ error) {
	for _, e := range found.Jobs {
		owners = append(owners, e.App)
	}
	return owners, nil
}

func campaignOwners(found admin.Found, name string) (owners []string, _ error) {
	if found.Lacking != "" {
		return nil, errors.New(found.Lacking)
	}
	for _, c := range found.Campaigns {
		if c.Name == name {
			owners = append(owners, c.App)
		}
	}
	return owners, nil
}
