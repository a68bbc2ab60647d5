// Package listing has what the HTTP API and the command line share of the log: how a
// time is written in a filter, and the CSV of an export.
package listing

import (
	"errors"
	"time"

	"github.com/smsq-io/smsq/message"
)

var errTime = errors.New("must be a duration such as 2h or 1d, a date such as 2026-05-31, or an RFC 3339 time with its zone")

// ParseTime reads a time: a duration before now, the start of a day in now's zone, or
// RFC 3339. An error reads on from the filter's name.
func ParseTime(text string, now time.Time) (time.Time, error) {
	var ago message.Duration
	if ago.UnmarshalText([]byte(text)) == nil && ago > 0 {
		return now.Add(-time.Duration(ago)), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if at, err := time.ParseInLocation(layout, text, now.Location()); err == nil {
			return at, nil
		}
	}
	return time.Time{}, errTime
}
