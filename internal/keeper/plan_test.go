package keeper

import (
	"math"
	"testing"
	"time"
)

var noon = time.Date(2026, 12, 20, 12, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return noon.Add(time.Duration(n) * time.Minute) }

// spansOf returns a span of 100 B and 10 jobs for each minute from noon: f for finished
// jobs, o for open ones, l for open ones that are leaving, s for one straggler among finished ones, and u for one that the
// log lacks.
func spansOf(picture string) (spans []span) {
	for i, kind := range picture {
		s := span{last: uint64(i + 1), ended: minute(i), bytes: 100, jobs: 10, batch: 1}
		switch kind {
		case 'o':
			s.open, s.openBytes = 10, 100
		case 'l':
			s.open, s.openBytes, s.left = 10, 100, 5
		case 's':
			s.open, s.openBytes = 1, 1
		case 'u':
			s.batch = 0
		}
		spans = append(spans, s)
	}
	return spans
}

func TestPlan(t *testing.T) {
	const roomy, tight, nearlyFull = 10_000, 1400, 1100
	for name, c := range map[string]struct {
		picture string
		at      situation
		want    int
	}{
		"events stay while there is room":        {"ffffffffff", situation{limit: roomy}, 0},
		"a tight stream goes down to low water":  {"ffffffffff", situation{limit: tight}, 7},
		"nothing goes before the log has it":     {"fffuuuuuuu", situation{limit: tight}, 3},
		"too many jobs":                          {"ffffffffff", situation{limit: roomy, jobs: mostJobs + 1}, 10},
		"keep_events":                            {"ffffffffff", situation{limit: roomy, unwanted: minute(4)}, 4},
		"stragglers are carried":                 {"sssfffffff", situation{limit: roomy, unwanted: minute(4)}, 4},
		"a campaign is not, while there is room": {"ooffffffff", situation{limit: roomy, unwanted: minute(10)}, 0},
		"unless it is a trifle":                  {"ooffffffff", situation{limit: roomy, unwanted: minute(10), trifle: 200}, 10},
		"a cut ends before a backlog":            {"ffffoooooo", situation{limit: tight}, 4},
		"a campaign is carried for twice itself": {"ooooffffff", situation{limit: tight}, 10},
		"but not for less":                       {"ooooooffff", situation{limit: tight}, 0},
		"unless the stream is nearly full":       {"ooooooffff", situation{limit: nearlyFull}, 10},
		"or the events are overdue":              {"ooooooooff", situation{limit: roomy, overdue: minute(9)}, 9},
		"a backlog that is leaving is let be":    {"loffffffff", situation{limit: tight, watched: time.Second}, 0},
		"a consumer holds a trim back":           {"ffffffffff", situation{limit: tight, held: 2}, 2},
		"until the retention is over":            {"ffffffffff", situation{limit: tight, held: 2, overdue: minute(5)}, 5},
	} {
		if c.at.bytes = 1000; c.at.held == 0 {
			c.at.held = math.MaxUint64
		}
		if got, held := plan(spansOf(c.picture), c.at); got != c.want || held != (c.at.held == 2) {
			t.Errorf("%s: got %d spans and held %v, want %d", name, got, held, c.want)
		}
	}
}
