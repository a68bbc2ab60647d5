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

	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// Limits of one request.
const (
	maxBodySize  = 4 << 20
	maxJobs      = 1000
	readTimeout  = 30 * time.Second
	storeTimeout = 10 * time.Second
)

// outcome is what became of one job of a request.
type outcome struct {
	ID string `json:"id"`
	// Stored is false also where nobody can tell.
	Stored bool `json:"stored"`
}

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
	jobs, p := h.parse(body, isArray)
	if p != nil {
		refuse(w, p)
		return
	}
	stored, p := h.store(r.Context(), jobs)
	switch {
	case p != nil:
		refuse(w, p)
	case isArray:
		respond(w, http.StatusAccepted, stored)
	default:
		w.Header().Set("Location", "/v1/messages/"+subject.Escape(stored[0].ID))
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
func (h handler) parse(body []byte, isArray bool) ([]message.Job, *problem) {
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
		if jobs[i], p = h.parseJob(data); p != nil {
			if isArray {
				p.Index, p.Message = &i, fmt.Sprintf("job at index %d: %s", i, p.Message)
			}
			return nil, p
		}
	}
	return jobs, nil
}

func (h handler) parseJob(data []byte) (message.Job, *problem) {
	job, err := message.ParseJob(data, h.region)
	if err != nil {
		p := problemOf(err)
		if len(data) > message.MaxJobSize {
			p.Code = http.StatusRequestEntityTooLarge
		}
		return job, p
	}
	if time.Until(job.SendAt) > message.MaxSchedule {
		p := badRequest(fmt.Sprintf("send_at is more than %d days ahead", message.MaxSchedule/(24*time.Hour)))
		p.Field = "send_at"
		return job, p
	}
	return job, nil
}

func badRequest(why string) *problem {
	return &problem{Code: http.StatusBadRequest, Reason: message.ReasonInvalidJob, Message: why}
}

func (h handler) store(ctx context.Context, jobs []message.Job) (stored []accepted, p *problem) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	var outcomes []outcome
	record := func(id string, err error) bool {
		outcomes = append(outcomes, outcome{id, err == nil})
		if err == nil {
			stored = append(stored, accepted{id})
		} else if p == nil {
			p = problemOf(err)
		}
		return true
	}
	if len(jobs) == 1 {
		record(h.sms.Send(ctx, jobs[0])) // spares the pipeline's subscription
	} else {
		h.sms.SendAll(ctx, slices.Values(jobs))(record)
	}
	if p != nil {
		p.Jobs = outcomes
	}
	return stored, p
}
