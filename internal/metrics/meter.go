package metrics

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

const (
	// historySeconds is how far back a Reading goes.
	historySeconds = 300
	// rateSeconds is the time over which a current rate is the mean.
	rateSeconds = 5
)

// Second is what happened in one second.
type Second struct {
	// Parts counts those that providers accepted.
	Parts     int `json:"parts"`
	Delivered int `json:"delivered"`
	// Failed counts the jobs that ended badly, in any status.
	Failed int `json:"failed"`
}

// Reading is the recent throughput of one replica, or of several.
type Reading struct {
	// History has the newest second first.
	History []Second `json:"history"`
	// Rates are in parts a second, by provider.
	Rates map[string]float64 `json:"rates"`
}

// Add adds another replica's reading. Seconds are matched by their age, so the
// replicas' clocks need not agree.
func (r *Reading) Add(other Reading) {
	for age, s := range other.History {
		if age == len(r.History) {
			r.History = append(r.History, Second{})
		}
		sum := &r.History[age]
		sum.Parts += s.Parts
		sum.Delivered += s.Delivered
		sum.Failed += s.Failed
	}
	if r.Rates == nil {
		r.Rates = map[string]float64{}
	}
	for provider, rate := range other.Rates {
		r.Rates[provider] += rate
	}
}

// Meter turns a Set's counters into throughput. It reads them once a second, and so
// adds nothing to a message's way.
type Meter struct {
	set *Set

	mu      sync.Mutex
	total   Second
	history []Second             // oldest first
	parts   []map[string]float64 // the latest totals by provider, oldest first
}

// NewMeter returns a meter whose counters stand at zero.
func NewMeter(set *Set) *Meter { return &Meter{set: set, parts: make([]map[string]float64, 1)} }

// Run reads the counters until ctx ends. It does so on the full second, where the
// other replicas do too.
func (m *Meter) Run(ctx context.Context) {
	for wait.Sleep(ctx, wait.Tick(time.Second)) {
		m.sample()
	}
}

func (m *Meter) sample() {
	var total Second
	parts := map[string]float64{}
	eachCount(m.set.Parts, "provider", func(provider string, n float64) {
		parts[provider] = n
		total.Parts += int(n)
	})
	eachCount(m.set.Events, "status", func(status string, n float64) {
		switch message.Status(status) {
		case message.Delivered:
			total.Delivered += int(n)
		case message.Undelivered, message.Failed, message.Rejected, message.Expired, message.Unknown:
			total.Failed += int(n)
		}
	})

	m.mu.Lock()
	defer m.mu.Unlock()
	second := Second{total.Parts - m.total.Parts, total.Delivered - m.total.Delivered, total.Failed - m.total.Failed}
	m.total = total
	m.history = newest(append(m.history, second), historySeconds)
	m.parts = newest(append(m.parts, parts), rateSeconds+1)
}

// Read returns the throughput up to the last full second.
func (m *Meter) Read() Reading {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := Reading{History: slices.Clone(m.history), Rates: map[string]float64{}}
	slices.Reverse(r.History)
	for provider, n := range m.parts[len(m.parts)-1] {
		r.Rates[provider] = (n - m.parts[0][provider]) / rateSeconds
	}
	return r
}

func newest[T any](s []T, n int) []T { return s[max(len(s)-n, 0):] }

// eachCount passes f each of a vector's counters, with the value of one label.
func eachCount(vec *prometheus.CounterVec, label string, f func(value string, n float64)) {
	counters := make(chan prometheus.Metric, 64)
	go func() {
		defer close(counters)
		vec.Collect(counters)
	}()
	for counter := range counters {
		var m dto.Metric
		_ = counter.Write(&m) // a counter's never fails
		for _, pair := range m.GetLabel() {
			if pair.GetName() == label {
				f(pair.GetValue(), m.GetCounter().GetValue())
			}
		}
	}
}
