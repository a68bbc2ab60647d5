package metrics

import (
	"reflect"
	"testing"
)

func TestMeterTurnsCountersIntoThroughput(t *testing.T) {
	set := New()
	m := NewMeter(set)
	set.Parts.WithLabelValues("acme").Add(30)
	set.Events.WithLabelValues("acme", "delivered", "").Add(7)
	set.Events.WithLabelValues("acme", "retrying", "throttled").Add(100)
	m.sample()
	set.Parts.WithLabelValues("acme").Add(20)
	set.Parts.WithLabelValues("kz").Add(5)
	set.Events.WithLabelValues("acme", "undelivered", "blocked").Inc()
	set.Events.WithLabelValues("", "rejected", "no_route").Inc()
	m.sample()
	want := Reading{[]Second{{Parts: 25, Failed: 2}, {Parts: 30, Delivered: 7}}, map[string]float64{"acme": 10, "kz": 1}}
	if got := m.Read(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}

	for range historySeconds {
		m.sample()
	}
	want = Reading{make([]Second, historySeconds), map[string]float64{"acme": 0, "kz": 0}}
	if got := m.Read(); !reflect.DeepEqual(got, want) {
		t.Errorf("after a long rest: got %+v", got)
	}
}

func TestReadingsAddUpByAge(t *testing.T) {
	var sum Reading
	sum.Add(Reading{[]Second{{1, 2, 3}}, map[string]float64{"acme": 1}})
	sum.Add(Reading{[]Second{{10, 20, 30}, {4, 5, 6}}, map[string]float64{"acme": 2, "kz": 5}})
	if want := (Reading{[]Second{{11, 22, 33}, {4, 5, 6}}, map[string]float64{"acme": 3, "kz": 5}}); !reflect.DeepEqual(sum, want) {
		t.Errorf("got %+v, want %+v", sum, want)
	}
}

// BenchmarkSample is what a replica with 20 used providers spends each second.
func BenchmarkSample(b *testing.B) {
	set := New()
	for provider := 'a'; provider < 'a'+20; provider++ {
		set.Parts.WithLabelValues(string(provider)).Inc()
		for _, status := range []string{"queued", "sending", "submitted", "delivered", "undelivered", "retrying"} {
			set.Events.WithLabelValues(string(provider), status, "").Inc()
		}
	}
	m := NewMeter(set)
	for b.Loop() {
		m.sample()
	}
}
