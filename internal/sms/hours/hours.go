// Package hours says when a number may be written to, by the clocks where it is.
package hours

import (
	"errors"
	"regexp"
	"strconv"
	"sync"
	"time"
	_ "time/tzdata" // for a system that has no zones

	"github.com/nyaruka/phonenumbers"
)

const day = 24 * time.Hour

// horizon is how far ahead an opening is looked for.
const horizon = 3 * day

// Window is the same hours of each day. It may run past midnight.
type Window struct{ start, length time.Duration }

var form = regexp.MustCompile(`^ *(\d\d?):([0-5]\d) *[-–] *(\d\d?):([0-5]\d) *$`)

// Parse reads a window such as "09:00-21:00", of which the end is left out.
func Parse(text string) (Window, error) {
	m := form.FindStringSubmatch(text)
	if m == nil {
		return Window{}, errors.New(`must be two times of day, such as "09:00-21:00"`)
	}
	clock := func(hour, minute string) time.Duration {
		h, _ := strconv.Atoi(hour)
		m, _ := strconv.Atoi(minute)
		return time.Duration(60*h+m) * time.Minute
	}
	start, end := clock(m[1], m[2]), clock(m[3], m[4])
	switch length := (end - start + day) % day; {
	case start >= day || end > day:
		return Window{}, errors.New("must lie between 00:00 and 24:00")
	case length == 0:
		return Window{}, errors.New("is the whole day or none of it; remove it to send at any time")
	default:
		return Window{start, length}, nil
	}
}

// Zones returns the time zones in which a number in E.164 form may be. There are none if
// it belongs to no place.
func Zones(number string) (zones []*time.Location) {
	names, _ := phonenumbers.GetTimezonesForPrefix(number) // what is no number has none
	for _, name := range names {
		if zone := load(name); zone != nil {
			zones = append(zones, zone)
		}
	}
	return zones
}

// loaded has each zone that was asked for, or nil. The numbering plans name a few hundred.
var loaded sync.Map

func load(name string) *time.Location {
	known, ok := loaded.Load(name)
	if !ok {
		zone, _ := time.LoadLocation(name)
		known, _ = loaded.LoadOrStore(name, zone)
	}
	zone, _ := known.(*time.Location)
	return zone
}

// Next returns the first stretch from a time on that lies within the window in all the
// zones. It reports false if there is none in the next days.
func (w Window) Next(from time.Time, zones []*time.Location) (opens, closes time.Time, ok bool) {
	for opens = from; len(zones) > 0 && opens.Sub(from) < horizon; {
		open, change := w.at(opens, zones)
		if open {
			return opens, change, true
		}
		opens = change
	}
	return time.Time{}, time.Time{}, false
}

// at reports whether a time is within the window in all the zones, and when that may
// change: at an edge of the window, or when clocks are put forward or back.
func (w Window) at(t time.Time, zones []*time.Location) (open bool, change time.Time) {
	open, change = true, t.Add(day)
	for _, zone := range zones {
		local := t.In(zone)
		h, m, s := local.Clock()
		clock := time.Duration(3600*h+60*m+s)*time.Second + time.Duration(local.Nanosecond())
		into := (clock - w.start + day) % day
		edge := t.Add(w.length - into)
		if into >= w.length {
			open, edge = false, t.Add(day-into)
		}
		if _, shift := local.ZoneBounds(); shift.After(t) && shift.Before(edge) {
			edge = shift.In(t.Location())
		}
		if edge.Before(change) {
			change = edge
		}
	}
	return open, change
}

// After returns when the window has been open for so long from a time on, or limit if that comes first.
func (w Window) After(from time.Time, open time.Duration, limit time.Time, zones []*time.Location) time.Time {
	for from.Before(limit) {
		opens, closes, ok := w.Next(from, zones)
		if !ok {
			break
		}
		if end := opens.Add(open); !end.After(closes) && end.Before(limit) {
			return end
		}
		from, open = closes, open-closes.Sub(opens)
	}
	return limit
}
