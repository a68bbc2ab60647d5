package dlr

import (
	"testing"
	"time"
)

func TestProviderGetsItsChance(t *testing.T) {
	now := time.UnixMilli(noon)
	ago := func(d time.Duration) time.Time { return now.Add(-d) }
	const day = 24 * time.Hour
	for name, c := range map[string]struct {
		contact         contact
		waited, timeout time.Duration
		want            bool
	}{
		"connected throughout":            {contact{up: true, upSince: ago(2 * time.Second)}, time.Second, time.Second, true},
		"just back":                       {contact{up: true, upSince: ago(3 * time.Second), watched: ago(3 * time.Second)}, time.Hour, time.Second, false},
		"back for ten seconds":            {contact{up: true, upSince: ago(10 * time.Second)}, time.Hour, time.Second, true},
		"which is little against a day":   {contact{up: true, upSince: ago(time.Minute), watched: ago(time.Minute)}, 3 * day, day, false},
		"back for ten minutes":            {contact{up: true, upSince: ago(10 * time.Minute)}, 3 * day, day, true},
		"and still sending what it kept":  {contact{up: true, upSince: ago(time.Hour), late: ago(time.Second), watched: ago(time.Hour)}, 3 * day, day, false},
		"down":                            {contact{watched: ago(day)}, day + time.Hour, day, false},
		"down for as long again":          {contact{watched: ago(day)}, 2 * day, day, true},
		"but smsq has only just started":  {contact{watched: ago(time.Minute)}, 9 * day, day, false},
		"never up for long, in two times": {contact{up: true, upSince: ago(time.Second), watched: ago(day)}, 2 * day, day, true},
	} {
		if got := c.contact.hadChance(ago(c.waited), c.timeout, now); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
