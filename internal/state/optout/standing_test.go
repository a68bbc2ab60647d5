package optout

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

func TestOnlyALaterStartUndoesOnlyAStop(t *testing.T) {
	minute := func(n int) time.Time { return time.Date(2030, 1, 1, 0, n, 0, 0, time.UTC) }
	// Each word is a request in the order of arrival, with the minute of its date and
	// perhaps another provider. All arrive at minute 10.
	for requests, listed := range map[string]bool{
		"stop:1 start:2":                      false,
		"stop:1 start:2 stop:3":               true,
		"start:2 stop:1":                      false,
		"stop:2 start:1":                      true,
		"stop:1 start:1":                      true,
		"start:1 stop:1":                      true,
		"stop:1 start:2 stop:1":               false,
		"stop:1 start:2 stop:3 start:2":       true,
		"stop:1 stop:3 start:2":               true,
		"stop:3 stop:1 start:2":               true,
		"start:4 start:2 stop:3":              false,
		"start:2 start:4 stop:3":              false,
		"start:59 stop:11":                    true,
		"start:2 stop:1:other":                true,
		"stop:1 start:2:other":                false,
		"operator:1 start:2":                  true,
		"operator:1 stop:2 stop:3 start:4":    true,
		"stop:1 operator:2 start:3":           true,
		"stop:1 operator:2 stop:3 start:4":    true,
		"start:2 operator:1":                  true,
		"provider:1 start:2":                  true,
		"provider:1 stop:2 start:3":           true,
		"stop:1 provider:2 start:3":           false,
		"stop:1 start:3 provider:2":           false,
		"stop:1 start:2 provider:3 start:4":   true,
		"unreadable:1 stop:2 stop:3 start:4 ": true,
	} {
		var last store.Change
		for request := range strings.FieldsSeq(requests) {
			words := append(strings.Split(request, ":"), "acme")
			n, _ := strconv.Atoi(words[1])
			s, e := standingOf("+1", last, store.Change{}), Entry{At: minute(n), Provider: words[2], Stop: words[0] == "stop"}
			next, stored := store.Change{Seq: last.Seq + 1, At: minute(10)}, true
			switch words[0] {
			case "unreadable":
			case "start":
				start := Start{e.At, e.Provider}
				next.Value, _ = json.Marshal(start)
				next.Removed, stored = true, s.yields(start)
			case "operator":
				e.Provider = ""
				fallthrough
			default:
				e, stored = s.with(e)
				next.Value, _ = json.Marshal(e)
			}
			if stored {
				last = next
			}
		}
		if lists(last) != listed {
			t.Errorf("%s: listed is %t", requests, !listed)
		}
	}
}

func TestOfTwoEntriesTheFirmerCounts(t *testing.T) {
	entry := func(value string) store.Change { return store.Change{Seq: 1, Value: []byte(value)} }
	early := entry(`{"at": "2030-01-01T00:00:00Z", "provider": "acme", "stop": true}`)
	start := Start{time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC), "acme"}
	for other, yields := range map[string]bool{
		`{"at": "2030-01-01T01:00:00Z", "provider": "acme", "stop": true}`: true,
		`{"at": "2030-01-03T00:00:00Z", "provider": "acme", "stop": true}`: false,
		`{"at": "2029-01-01T00:00:00Z", "provider": "acme"}`:               false,
	} {
		if standingOf("+1", early, entry(other)).yields(start) != yields || standingOf("+1", entry(other), early).yields(start) != yields {
			t.Errorf("beside %s: want %t", other, yields)
		}
	}
}
