// Package message holds what smsq's users write and read: jobs, status events,
// delivery receipts, inbound messages and premium SMS.
package message

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"
)

// Limits of a job.
const (
	MaxJobSize      = 64 << 10
	MaxIDSize       = 128
	MaxCampaignSize = 128
	MaxMetadataSize = 4 << 10
	// MaxSchedule is how far ahead SendAt may lie.
	MaxSchedule = 35 * 24 * time.Hour
	// DefaultTTL applies to a job that has neither TTL nor ExpiresAt.
	DefaultTTL = 24 * time.Hour
)

// Job asks for one SMS. Only To and Text are required.
type Job struct {
	// ID names the job in its events. A repeated ID is ignored for as long as
	// smsq remembers the first job.
	ID   string `json:"id,omitempty"`
	To   string `json:"to"`
	From string `json:"from,omitempty"`
	Text string `json:"text"`

	Priority  Priority  `json:"priority,omitempty"`
	SendAt    time.Time `json:"send_at,omitzero"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	// TTL counts from when the job is due. With ExpiresAt, the earlier end wins.
	TTL Duration `json:"ttl,omitempty"`

	// Provider skips routing.
	Provider string `json:"provider,omitempty"`
	// Transliterate folds look-alike characters into GSM-7.
	Transliterate bool `json:"transliterate,omitempty"`
	// MaxParts rejects a text that needs more parts. Zero means the provider's
	// own limit, or 10 where it states none.
	MaxParts int `json:"max_parts,omitempty"`
	// Flash sends class 0, which a handset shows at once and does not store. A
	// provider that cannot do that is passed over.
	Flash bool `json:"flash,omitempty"`
	// TLVs go with each submit over SMPP, beside the provider's own or in place of one
	// with the same tag. A provider of another kind sends the job without them.
	TLVs TLVs `json:"tlvs,omitempty"`

	// App is the app whose job this is. Each app has its own ids and campaigns. A request
	// that carries an app's secret gets it set; only the operator may choose it.
	App string `json:"app,omitempty"`
	// Campaign names the jobs that are totalled and canceled together.
	Campaign string `json:"campaign,omitempty"`

	// Tag and Metadata, a JSON object, are echoed in each event.
	Tag      string          `json:"tag,omitempty"`
	Metadata json.RawMessage `json:"metadata,omitempty"`
}

// Deadline returns when a job that smsq received at the given time expires.
func (j Job) Deadline(received time.Time) time.Time {
	due := received
	if j.SendAt.After(due) {
		due = j.SendAt
	}
	if j.TTL == 0 {
		if j.ExpiresAt.IsZero() {
			return due.Add(DefaultTTL)
		}
		return j.ExpiresAt
	}
	end := due.Add(time.Duration(j.TTL))
	if !j.ExpiresAt.IsZero() && j.ExpiresAt.Before(end) {
		return j.ExpiresAt
	}
	return end
}

// Priority orders the jobs that wait for one provider. Empty means Normal.
type Priority string

// The priorities, lowest first.
const (
	Bulk   Priority = "bulk"
	Normal Priority = "normal"
	High   Priority = "high"
	Urgent Priority = "urgent"
)

// Level returns 0 for Bulk up to 3 for Urgent.
func (p Priority) Level() int {
	switch p {
	case Bulk:
		return 0
	case High:
		return 2
	case Urgent:
		return 3
	default:
		return 1
	}
}

// Duration is a time.Duration that JSON carries as a string such as "10m".
type Duration time.Duration

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) {
	return []byte(time.Duration(d).String()), nil
}

// UnmarshalText reads what time.ParseDuration does, and leading days: "3d", "1d12h".
func (d *Duration) UnmarshalText(text []byte) error {
	days, rest, ok := strings.Cut(string(text), "d")
	if !ok {
		v, err := time.ParseDuration(string(text))
		*d = Duration(v)
		return err
	}
	asHours, err := time.ParseDuration(days + "h")
	more, restErr := time.ParseDuration(cmp.Or(rest, "0"))
	if err != nil || restErr != nil || strings.Trim(days, "0123456789.") != "" ||
		more < 0 || asHours > (math.MaxInt64-more)/24 {
		return fmt.Errorf("invalid duration %q", text)
	}
	*d = Duration(24*asHours + more)
	return nil
}
