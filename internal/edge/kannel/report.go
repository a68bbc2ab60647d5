package kannel

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/edge/webhook"
	"github.com/smsq-io/smsq/internal/state/history"
	"github.com/smsq-io/smsq/message"
)

// reportType is the value of %d, and a bit of dlr-mask.
type reportType int

const (
	delivered   reportType = 1
	undelivered reportType = 2
	submitted   reportType = 8
	notSent     reportType = 16
)

// outcomeWait is how long an outcome waits for an app that answers, but refuses the report before it.
const outcomeWait = 5 * time.Minute

// note is what a job's metadata says of its reports. Any producer can write one.
type note struct {
	Mask reportType `json:"mask"`
	// URL is empty for the app's kannel_dlr_url.
	URL string `json:"url,omitempty"`
	// To is as the request had it.
	To   string `json:"to,omitempty"`
	From string `json:"from,omitempty"`
}

type metadata struct {
	Note note `json:"kannel"`
}

func (n note) metadata() []byte {
	data, _ := json.Marshal(metadata{n}) // it fails on bad UTF-8, which no job that is stored has
	return data
}

// address returns the URL of a report, and whether the app may have it called.
func (n note) address(a *apps.App, m *sms) (string, bool) {
	if n.URL == "" {
		return m.fill(string(a.KannelDLRURL)), a.KannelDLRURL != ""
	}
	address := m.fill(n.URL)
	return address, !hasCodeInHost(n.URL) && allows(a.Callbacks, address)
}

// asksFor reports whether the mask has a type. To Kannel, a refusal is a failure too.
func (n note) asksFor(t reportType) bool {
	return n.Mask&t != 0 || t == notSent && n.Mask&undelivered != 0
}

// event is an event with its job's note.
type event struct {
	message.Event
	note note
}

func readEvent(data []byte) (e event) {
	var m metadata
	if json.Unmarshal(data, &e.Event) == nil && json.Unmarshal(e.Metadata, &m) == nil {
		e.note = m.Note
	}
	return e
}

// isReported reports whether an event calls for a report. It is asked of all the app's
// events, so of the usual ones it decodes only the metadata, which comes last.
func isReported(data []byte) bool {
	outline, _ := history.Cut(data)
	status := message.Status(outline.Status())
	_, last, noted := bytes.Cut(data, []byte(`,"metadata":`))
	switch {
	case !noted || status != message.Submitted && !outline.Final():
		return false
	case status == message.Submitted, status == message.Delivered:
		var m metadata
		return json.Unmarshal(bytes.TrimSuffix(last, []byte("}")), &m) == nil && m.Note.asksFor(typeOf(&message.Event{Status: status}))
	}
	e := readEvent(data)
	return e.note.asksFor(typeOf(&e.Event))
}

// typeOf returns the report that an event calls for, or 0. Like Kannel, smsq says nothing
// of a message whose fate it does not know.
func typeOf(e *message.Event) reportType {
	sent := len(e.ProviderIDs) > 0
	switch e.Status {
	case message.Submitted:
		return submitted
	case message.Delivered:
		return delivered
	case message.Undelivered:
		return undelivered
	case message.Failed, message.Rejected, message.Canceled:
		return notSent
	case message.Expired:
		if sent {
			return undelivered
		}
		return notSent
	case message.Unknown:
		if sent && e.Error != nil && e.Error.Reason != message.ReasonNoReceipt && e.Error.Reason != message.ReasonNoResponse {
			return undelivered // a receipt says that it is unknown
		}
	}
	return 0
}

// report makes the call for an event. The events of a job may come in any order, so an
// outcome makes the call for submitted first if that may be missing, and submitted
// makes none once the outcome may have been called.
func (f *Front) report(ctx context.Context, a *apps.App, n webhook.Notice) *webhook.Refusal {
	e := readEvent(n.Data)
	t := typeOf(&e.Event)
	if t == notSent || !e.note.asksFor(submitted) {
		return f.call(ctx, a, &e, t)
	}
	job, err := f.order.lock(ctx, n.Subject)
	if err != nil {
		return &webhook.Refusal{Why: "the job's report before is unanswered", Unavailable: true}
	}
	defer job.unlock()

	if t == submitted {
		return f.reportSubmitted(ctx, a, n, &e, job)
	}
	if !job.pastSubmitted() {
		refusal := f.call(ctx, a, &e, submitted)
		if refusal != nil && (refusal.Unavailable || f.Now().Sub(n.Stored) < outcomeWait) {
			return refusal
		}
	}
	job.end(n.Stored)
	return f.call(ctx, a, &e, t)
}

func (f *Front) reportSubmitted(ctx context.Context, a *apps.App, n webhook.Notice, e *event, job turn) *webhook.Refusal {
	if job.pastSubmitted() {
		return nil
	}
	if !e.Final && (n.Late || job.mayBeForgotten(n.Stored)) {
		switch now, err := f.Apps.Client(a).Status(ctx, e.ID); {
		case errors.Is(err, client.ErrNotFound):
			return nil // it has ended, long ago
		case err != nil:
			return &webhook.Refusal{Why: "cannot read the job's status: " + err.Error()}
		case now.Final && typeOf(&now.Event)&(delivered|undelivered)&e.note.Mask != 0:
			return nil // its outcome sees to both
		}
	}
	refusal := f.call(ctx, a, e, submitted)
	if refusal == nil && !e.Final && e.note.Mask&(delivered|undelivered) != 0 {
		job.await()
	}
	return refusal
}

func (f *Front) call(ctx context.Context, a *apps.App, e *event, t reportType) *webhook.Refusal {
	m := &sms{id: e.ID, app: a.Name, provider: e.Provider, subscriber: cmp.Or(e.note.To, e.To), own: e.note.From, at: e.At, report: t}
	if len(e.ProviderIDs) > 0 && t != notSent {
		m.providerID = e.ProviderIDs[0]
	}
	m.text = answerText(&e.Event, t, m.providerID)
	address, ok := e.note.address(a, m)
	if !ok {
		return &webhook.Refusal{Why: "its dlr-url is not under the app's callbacks", Permanent: true}
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return malformed
	}
	return f.caller.Call(req, nil)
}

var receiptWords = map[message.Status]string{
	message.Delivered: "DELIVRD", message.Undelivered: "UNDELIV", message.Expired: "EXPIRED", message.Unknown: "UNKNOWN",
}

// answerText returns %A. smsq keeps no receipt's text, so it writes one in the usual form.
func answerText(e *message.Event, t reportType, providerID string) string {
	cause := cmp.Or(e.Error, &message.Error{})
	switch t {
	case submitted:
		return "ACK/"
	case notSent:
		why := cmp.Or(cause.Message, string(cause.Reason), string(e.Status))
		if status, err := strconv.ParseUint(cause.Code, 0, 32); err == nil {
			return fmt.Sprintf("NACK/0x%08x/%s", status, why)
		}
		return "NACK/" + why
	}
	arrived, date := 0, e.At.UTC().Format("0601021504")
	if t == delivered {
		arrived = 1
	}
	return fmt.Sprintf("id:%s sub:001 dlvrd:%03d submit date:%s done date:%[3]s stat:%s err:%s text:",
		providerID, arrived, date, receiptWords[e.Status], cmp.Or(cause.Code, "000"))
}
