package apps

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

// App is a caller. A nil one is nobody, and may do nothing.
type App struct{ config.App }

// Operator is whoever has http.token. It has no name, every right and no limit.
var Operator = &App{config.App{MaxPriority: message.Urgent}}

// Right is something that a caller may do.
type Right string

// The rights. All but the last are words of an app's `can`.
const (
	Send    Right = "send"    // send and cancel its own jobs
	Read    Right = "read"    // read its own jobs, campaigns and inbound messages
	Watch   Right = "watch"   // read everything, which includes Read
	Operate Right = "operate" // change anything
)

// May reports whether the app has a right.
func (a *App) May(right Right) bool {
	if a == nil || a == Operator {
		return a == Operator
	}
	return slices.Contains(a.Can, string(right)) || right == Read && a.May(Watch)
}

// Forbidden is the Code of an error that refuses a job for whose it is, not for its form.
const Forbidden = "forbidden"

func forbid(reason message.Reason, field, format string, args ...any) *message.Error {
	return &message.Error{Reason: reason, Code: Forbidden, Field: field, Message: fmt.Sprintf(format, args...)}
}

// Admit returns a job as the app's own, or says why the app may not send it. A job that
// names no sender gets the app's first, so that no route's or provider's default applies.
func (a *App) Admit(j message.Job) (message.Job, *message.Error) {
	switch {
	case a == Operator:
		return j, nil
	case !a.May(Send):
		return j, forbid(message.ReasonAuthFailed, "", "this secret may not send")
	case j.App != "" && j.App != a.Name:
		return j, forbid(message.ReasonInvalidJob, "app", "app is set by the secret; leave it out")
	case j.Priority.Level() <= a.MaxPriority.Level():
	case j.Priority == "":
		j.Priority = a.MaxPriority
	default:
		return j, forbid(message.ReasonInvalidJob, "priority", "priority may be at most %s for the app %s", a.MaxPriority, a.Name)
	}
	if len(a.From) > 0 {
		i := slices.IndexFunc(a.From, func(allowed string) bool {
			return j.From == "" || strings.TrimPrefix(j.From, "+") == strings.TrimPrefix(allowed, "+")
		})
		if i < 0 {
			return j, forbid(message.ReasonInvalidSender, "from", "from is not among the senders of the app %s", a.Name)
		}
		j.From = a.From[i]
	}
	j.App = a.Name
	return j, nil
}

type callerKey struct{}

// WithCaller returns a context that tells who made a request.
func WithCaller(ctx context.Context, a *App) context.Context {
	return context.WithValue(ctx, callerKey{}, a)
}

// Caller returns who made a request, or nil if it passed no guard.
func Caller(ctx context.Context) *App {
	a, _ := ctx.Value(callerKey{}).(*App)
	return a
}
