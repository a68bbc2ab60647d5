package kannel

import (
	"io"
	"net/http"
	"strings"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/message"
)

// answer is what sendsms says. Clients compare the body, so it ends in no newline.
type answer struct {
	status int
	body   string
}

// Kannel's own.
var (
	accepted     = &answer{http.StatusAccepted, "0: Accepted for delivery"}
	queued       = &answer{http.StatusAccepted, "3: Queued for later delivery"}
	unauthorized = &answer{http.StatusForbidden, "Authorization failed for sendsms"}
	notRoutable  = &answer{http.StatusForbidden, "Not routable. Do not try again."}
	denied       = &answer{http.StatusBadRequest, "Number(s) has/have been denied by white- and/or black-lists."}
	noSender     = rejected("Sender missing and no global set")
	unknownPath  = &answer{http.StatusNotFound, "Unknown request."}
	tryLater     = &answer{http.StatusServiceUnavailable, "Temporal failure, try again later."}
)

var notACallback = &answer{http.StatusForbidden, "DLR-URL is not under the callbacks of this app, rejected"}

func rejected(why string) *answer { return &answer{http.StatusBadRequest, why + ", rejected"} }
func misformed(p param) *answer   { return rejected(spellings[p].title + " field misformed") }
func unsupported(p param) *answer { return rejected(spellings[p].title + " field not supported") }

var asHTML = strings.NewReplacer("<", "&lt;", ">", "&gt;", "&", "&amp;")

// refused puts the refusal of a job in Kannel's words, where it has some.
func refused(e *message.Error) *answer {
	switch {
	case e.Reason == message.ReasonAuthFailed:
		return unauthorized
	case e.Code == apps.Forbidden:
		return &answer{http.StatusForbidden, asHTML.Replace(e.Message) + ", rejected"}
	case e.Reason == message.ReasonNoRoute:
		return notRoutable
	case e.Field == "to":
		return denied
	case e.Field == "send_at":
		return misformed(pDeferred)
	case e.Field == "expires_at":
		return misformed(pValidity)
	}
	return rejected(asHTML.Replace(e.Message))
}

func (a *answer) write(w http.ResponseWriter) {
	h := w.Header()
	h["Content-Type"], h["Cache-Control"] = []string{"text/html"}, []string{"no-cache"}
	w.WriteHeader(a.status)
	_, _ = io.WriteString(w, a.body) // it is short, so the server adds its length
}
