package keeper

import (
	"time"
)

const (
	// The status stream is trimmed early from highWater of its limit down to lowWater.
	// Above desperate, a poorer bargain will do.
	lowWater, highWater, desperate = 0.25, 0.6, 0.8
	// mostJobs bounds the stream's subjects, with which the server's memory grows, and the
	// time for which a purge holds every write up. A trim goes down to half of it.
	mostJobs = 400_000
)

// situation is what a trim depends on, beyond the spans.
type situation struct {
	// bytes and jobs are what the stream holds, and limit what it may.
	bytes, limit int64
	jobs         int
	// Events from before overdue must go. Those from before unwanted may.
	overdue, unwanted time.Time
	// held is the sequence beyond which a consumer holds back all that is not overdue.
	held uint64
	// moving says that the open jobs among the oldest are getting fewer by themselves.
	moving bool
}

// cut is a trim of the first so many spans.
type cut struct {
	spans int
	// wanted is how many it would be but for the open jobs among them, which are so many.
	wanted, open int
	// held says that a consumer keeps it from going further.
	held bool
}

// plan chooses a trim. Only a prefix is cheap to remove, and the open jobs in it must
// be written again. So unless its events are overdue, a trim must free several times
// what it carries.
func plan(spans []span, at situation) (c cut) {
	fill := float64(at.bytes) / float64(at.limit)
	tight, many := fill > highWater, at.jobs > mostJobs
	price := 2.0
	switch {
	case fill > desperate:
		price = 1.25
	case !tight && at.moving:
		price = 50
	}
	var gain, best float64
	for i, s := range spans {
		overdue := s.ended.Before(at.overdue)
		wanted := overdue || s.ended.Before(at.unwanted) || tight && float64(at.bytes) > lowWater*float64(at.limit) || many && at.jobs > mostJobs/2
		if s.batch == 0 || !wanted {
			break
		}
		if c.held = !overdue && s.last > at.held; c.held {
			break
		}
		// What is carried stays in the stream.
		at.bytes, at.jobs = at.bytes-s.bytes+s.openBytes, at.jobs-s.jobs+s.open
		c.wanted, c.open = i+1, c.open+s.open
		if gain += float64(s.bytes) - price*float64(s.openBytes); overdue && s.bytes > s.openBytes || gain > best {
			c.spans, best = i+1, gain
		}
	}
	return c
}
