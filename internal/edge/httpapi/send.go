package httpapi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// Limits of one request.
const (
	maxBodySize = 4 << 20
	maxJobs     = 1000
	readTimeout = 30 * time.Second
)

type accepted struct {
	ID string `json:"id"`
}

func (h handler) send(w http.ResponseWriter, r *http.Request) {
	body, p := readBody(w, r)
	if p != nil {
		refuse(w, p)
		return
	}
	isArray := bytes.HasPrefix(body, []byte("["))
	jobs, p := h.parse(apps.Caller(r.Context()), body, isArray)
	if p != nil {
		refuse(w, p)
		return
	}
	// Other routes take the parameter, and here it must not pass unheeded.
	if named := r.URL.Query().Get("app"); named != "" && slices.ContainsFunc(jobs, func(j message.Job) bool { return j.App != named }) {
		refuse(w, badRequest("a job's app comes from the secret, or from its own field app; leave the parameter out"))
		return
	}
	stored, p := h.store(r.Context(), jobs)
	switch {
	case p != nil:
		refuse(w, p)
	case isArray:
		respond(w, http.StatusAccepted, stored)
	default:
		location := "/v1/messages/" + subject.Escape(stored[0].ID)
		if jobs[0].App != apps.Caller(r.Context()).Name {
			location += "?app=" + jobs[0].App
		}
		w.Header().Set("Location", location)
		respond(w, http.StatusAccepted, stored[0])
	}
}

func readBody(w http.ResponseWriter, r *http.Request) ([]byte, *problem) {
	// A writer that has no deadlines leaves the bound to its server.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodySize))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, &problem{Code: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("the body is larger than %d MiB", maxBodySize>>20)}
	}
	if err != nil {
		return nil, badRequest("the body did not arrive whole")
	}
	return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF"))), nil
}

// parse validates every job, so that a request with a bad one stores none.
func (h handler) parse(caller *apps.App, body []byte, isArray bool) ([]message.Job, *problem) {
	raw := []jsontext.Value{body}
	if isArray {
		// ParseJob finds what these options let pass, and can name the field.
		switch err := json.Unmarshal(body, &raw, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)); {
		case err != nil:
			return nil, badRequest("the array is not valid JSON")
		case len(raw) == 0:
			return nil, badRequest("the array is empty")
		case len(raw) > maxJobs:
			return nil, &problem{Code: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("the array has more than %d jobs", maxJobs)}
		}
	}
	jobs := make([]message.Job, len(raw))
	for i, data := range raw {
		var p *problem
		if jobs[i], p = h.parseJob(caller, data); p != nil {
			if isArray {
				p.Index, p.Message = &i, fmt.Sprintf("job at index %d: %s", i, p.Message)
			}
			return nil, p
		}
	}
	return jobs, nil
}

func (h handler) parseJob(caller *apps.App, data []byte) (message.Job, *problem) {
	job, refusal := h.apps.Parse(caller, data)
	if refusal == nil {
		return job, nil
	}
	p := problemOf(refusal)
	if len(data) > message.MaxJobSize {
		p.Code = http.StatusRequestEntityTooLarge
	}
	return job, p
}

func badRequest(why string) *problem {
	return &problem{Code: http.StatusBadRequest, Reason: message.ReasonInvalidJob, Message: why}
}

func (h handler) store(ctx context.Context, jobs []message.Job) ([]accepted, *problem) {
	outcomes, err := h.apps.Store(ctx, jobs)
	if err != nil {
		p := problemOf(err)
		p.Jobs = outcomes
		return nil, p
	}
	stored := make([]accepted, len(outcomes))
	for i, o := range outcomes {
		stored[i].ID = o.ID
	}
	return stored, nil
}
