package store

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/message"
)

// appendEvent appends an event as encoding/json would write it, but for escapes, in
// a fifth of the time. A test holds the two equal.
func appendEvent(b []byte, e *message.Event) []byte {
	b = appendString(append(b, `{"id":`...), e.ID)
	b = appendString(append(b, `,"status":`...), string(e.Status))
	b = strconv.AppendBool(append(b, `,"final":`...), e.Final)
	b = optionalString(optionalString(b, `,"app":`, e.App), `,"campaign":`, e.Campaign)
	b = appendTime(append(b, `,"at":`...), e.At)
	b = optionalString(b, `,"to":`, e.To)
	b = optionalString(b, `,"provider":`, e.Provider)
	if len(e.ProviderIDs) > 0 {
		b = append(b, `,"provider_ids":[`...)
		for _, id := range e.ProviderIDs {
			b = append(appendString(b, id), ',')
		}
		b[len(b)-1] = ']'
	}
	b = optionalInt(b, `,"attempt":`, e.Attempt)
	b = optionalInt(b, `,"parts":`, e.Parts)
	b = optionalString(b, `,"encoding":`, string(e.Encoding))
	if e.Cost != "" {
		b = append(append(b, `,"cost":`...), e.Cost...)
	}
	if e.Error != nil {
		cause, _ := json.Marshal(e.Error)
		b = append(append(b, `,"error":`...), cause...)
	}
	if !e.SendAt.IsZero() {
		b = appendTime(append(b, `,"send_at":`...), e.SendAt)
	}
	if !e.RetryAt.IsZero() {
		b = appendTime(append(b, `,"retry_at":`...), e.RetryAt)
	}
	if e.PossibleDuplicate {
		b = append(b, `,"possible_duplicate":true`...)
	}
	b = optionalString(b, `,"tag":`, e.Tag)
	if len(e.Metadata) > 0 {
		metadata := jsontext.Value(e.Metadata)
		if bytes.ContainsAny(metadata, " \t\r\n") {
			metadata = metadata.Clone()
			_ = metadata.Compact() // intake has checked it
		}
		b = append(append(b, `,"metadata":`...), metadata...)
	}
	return append(b, '}')
}

// appendProgress is to a job's progress what appendEvent is to its event.
func appendProgress(b []byte, p *job.Progress) []byte {
	rest := *p
	rest.Birth, rest.Claim, rest.Owner, rest.Submits, rest.Form, rest.Accepted, rest.Spent, rest.Waits = "", "", "", 0, "", nil, 0, 0
	rest.Concat, rest.Price = 0, ""
	rest.Resends = false
	if !isZero(&rest) || slices.ContainsFunc(p.Accepted, func(a *job.Accepted) bool { return a == nil || a.Err != nil }) {
		rare, _ := json.Marshal(new(*p)) // a copy, or every caller's state would be on the heap
		return append(b, rare...)
	}
	b = appendString(append(b, `{"birth":`...), string(p.Birth))
	b = optionalString(optionalString(b, `,"claim":`, p.Claim), `,"owner":`, p.Owner)
	b = optionalString(optionalInt(b, `,"submits":`, p.Submits), `,"form":`, p.Form)
	b = optionalInt(b, `,"concat":`, int(p.Concat))
	if p.Resends {
		b = append(b, `,"resends":true`...)
	}
	if len(p.Accepted) > 0 {
		b = append(b, `,"accepted":[`...)
		for _, a := range p.Accepted {
			start := len(b)
			b = optionalString(optionalString(b, `,"id":`, a.ID), `,"alias":`, a.Alias)
			b = optionalString(optionalString(b, `,"more":`, a.More), `,"batch":`, a.Batch)
			b = append(object(optionalString(optionalInt(b, `,"claimed":`, a.Claimed), `,"by":`, a.By), start), ',')
		}
		b[len(b)-1] = ']'
	}
	if p.Price != "" {
		b = append(append(b, `,"price":`...), p.Price...)
	}
	return append(optionalInt(optionalInt(b, `,"spent":`, p.Spent), `,"waits":`, p.Waits), '}')
}

// appendTicket appends a ticket as one line of JSON.
func appendTicket(b []byte, t *job.Ticket) ([]byte, error) {
	encoded, err := json.Marshal(new(t.Job))
	if b = append(append(b, `{"job":`...), encoded...); t.RouteFrom {
		b = append(b, `,"route_from":true`...)
	}
	if t.Setback != nil {
		setback, _ := json.Marshal(t.Setback)
		b = append(append(b, `,"setback":`...), setback...)
	}
	b = appendTime(append(b, `,"deadline":`...), t.Deadline)
	b = appendEvent(append(b, `,"state":{"event":`...), &t.State.Event)
	b = appendProgress(append(b, `,"progress":`...), &t.State.Progress)
	return append(strconv.AppendUint(append(b, `,"seq":`...), t.State.Seq, 10), "}}"...), err
}

// appendPart appends a part as encoding/json would, and the usual one faster.
func appendPart(b []byte, p *Part) ([]byte, error) {
	rest := *p
	rest.Place, rest.Ticket, rest.Sent, rest.Seq, rest.Stored = Place{}, nil, Sent{}, 0, time.Time{}
	if p.Ticket == nil || !isZero(&rest) {
		rare, err := json.Marshal(new(*p))
		return append(b, rare...), err
	}
	b = appendString(append(appendString(append(b, `{"provider":`...), p.Provider), `,"key":`...), p.Key)
	b, err := appendTicket(append(b, `,"ticket":`...), p.Ticket)
	if s := &p.Sent; *s != (Sent{}) {
		b = append(b, `,"sent":`...)
		start := len(b)
		b = optionalString(optionalString(b, `,"id":`, s.ID), `,"more":`, s.More)
		b = optionalString(optionalString(b, `,"to":`, s.To), `,"from":`, s.From)
		b = object(optionalString(optionalInt(b, `,"claimed":`, s.Claimed), `,"by":`, s.By), start)
	}
	return append(b, '}'), err
}

func isZero[T job.Progress | Part](v *T) bool { return reflect.ValueOf(v).Elem().IsZero() }

// object makes one of the fields from start on, each of which begins with a comma.
func object(b []byte, start int) []byte {
	if len(b) == start {
		return append(b, "{}"...)
	}
	b[start] = '{'
	return append(b, '}')
}

func appendString(b []byte, s string) []byte {
	b, _ = jsontext.AppendQuote(b, s) // it replaces invalid UTF-8, and tells of it
	return b
}

func appendTime(b []byte, t time.Time) []byte {
	return append(t.AppendFormat(append(b, '"'), time.RFC3339Nano), '"')
}

func optionalString(b []byte, name, value string) []byte {
	if value == "" {
		return b
	}
	return appendString(append(b, name...), value)
}

func optionalInt[T int | int64](b []byte, name string, value T) []byte {
	if value == 0 {
		return b
	}
	return strconv.AppendInt(append(b, name...), int64(value), 10)
}
