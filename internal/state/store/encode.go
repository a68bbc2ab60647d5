package store

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/smsq-io/smsq/message"
)

// appendEvent appends an event as encoding/json would write it, but for escapes, in
// a fifth of the time. A test holds the two equal.
func appendEvent(b []byte, e *message.Event) []byte {
	b = appendString(append(b, `{"id":`...), e.ID)
	b = appendString(append(b, `,"status":`...), string(e.Status))
	b = strconv.AppendBool(append(b, `,"final":`...), e.Final)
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
		metadata := jsontext.Value(e.Metadata).Clone()
		_ = metadata.Compact() // intake has checked it
		b = append(append(b, `,"metadata":`...), metadata...)
	}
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

func optionalInt(b []byte, name string, value int) []byte {
	if value == 0 {
		return b
	}
	return strconv.AppendInt(append(b, name...), int64(value), 10)
}
