package optout

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

func changeOf(t *testing.T, s standing, at time.Time) store.Change {
	t.Helper()
	value, err := s.value()
	if err != nil {
		t.Fatal(err)
	}
	return store.Change{Seq: 1, At: at, Value: value, Removed: !s.listed}
}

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
			s, w := standingOf("+1", last, store.Change{}), Word{At: minute(n), Provider: words[2]}
			var stored bool
			switch words[0] {
			case "unreadable":
				last = store.Change{Seq: 1}
			case "start":
				s, stored = s.withStart(w)
			case "operator":
				w.Provider = ""
				fallthrough
			default:
				s, stored = s.with(record{Entry: Entry{At: w.At, Provider: w.Provider, Stop: words[0] == "stop"}})
			}
			if stored {
				last = changeOf(t, s, minute(10))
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
	start := Word{At: time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC), Provider: "acme"}
	for other, yields := range map[string]bool{
		`{"at": "2030-01-01T01:00:00Z", "provider": "acme", "stop": true}`: true,
		`{"at": "2030-01-03T00:00:00Z", "provider": "acme", "stop": true}`: false,
		`{"at": "2029-01-01T00:00:00Z", "provider": "acme"}`:               false,
	} {
		_, one := standingOf("+1", early, entry(other)).withStart(start)
		_, two := standingOf("+1", entry(other), early).withStart(start)
		if one != yields || two != yields {
			t.Errorf("beside %s: want %t", other, yields)
		}
	}
}

func TestOfTwoThatArriveTogetherTheStopHolds(t *testing.T) {
	began := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	// Each word is a message in the order of its write, with the millisecond of its
	// arrival, and its link and its place there.
	for words, listed := range map[string]bool{
		"stop:0::0 start:1000::0":                 true,
		"stop:0::0 start:1001::0":                 false,
		"stop:0:a:1 start:5:b:2":                  true,
		"start:5:b:2 stop:0:a:1":                  true,
		"stop:0:a:9 start:1500:b:1":               false,
		"start:1500:b:1 stop:0:a:9":               false,
		"stop:0:a:1 start:0:a:2":                  false,
		"start:0:a:2 stop:5:a:1":                  false,
		"stop:0:a:2 start:5000:a:1":               true,
		"start:5:a:1 stop:0:a:2":                  true,
		"stop:0:a:3 stop:5:a:1 start:9:a:2":       true,
		"stop:0:a:1 stop:5:a:2 start:9:a:3":       false,
		"stop:5:a:1 stop:0:b:1 start:9:a:2":       true,
		"stop:0:b:1 stop:5:a:1 start:9:a:2":       true,
		"stop:0:b:1 stop:2000:a:1 start:2001:a:2": false,
	} {
		var last store.Change
		for word := range strings.FieldsSeq(words) {
			f := strings.Split(word, ":")
			ms, _ := time.ParseDuration(f[1] + "ms")
			seq, _ := strconv.ParseUint(f[3], 10, 64)
			s, w := standingOf("+1", last, store.Change{}), Word{At: began.Add(ms), Provider: "acme", Arrival: Arrival{true, f[2], seq}}
			next, stored := s.withStart(w)
			if f[0] == "stop" {
				next, stored = s.with(record{Entry: Entry{At: w.At, Provider: "acme", Stop: true}, Arrival: w.Arrival})
			}
			if stored {
				last = changeOf(t, next, began.Add(time.Minute))
			}
		}
		if lists(last) != listed {
			t.Errorf("%s: listed is %t", words, !listed)
		}
	}
}

func TestOnlyTheLatestMessagesAreRemembered(t *testing.T) {
	var h heard
	for i := range maxHeard + 1 {
		h = h.with(strconv.Itoa(i), time.Unix(int64(i), 0))
	}
	if len(h) != maxHeard || h.has("0") {
		t.Errorf("after one too many: %v", h)
	}
	if h.forget(time.Unix(2, 0)); h.has("1") || !h.has("2") {
		t.Errorf("after the first has lapsed: %v", h)
	}
}
