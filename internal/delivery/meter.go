// Package delivery measures the share of recent jobs that each provider delivered in
// time, by country, and tells a difference between two providers from chance. It is
// pure: it has no clock, and knows nothing of NATS.
//
// A job counts for a provider from its first attempt there, so one that is refused or
// never answered is as much a miss as one without a receipt. It counts only once its time
// is up, however soon it was delivered. Otherwise the latest jobs would all be successes.
package delivery

import (
	"slices"
	"time"
)

// InTime is how soon after its first attempt a job must be delivered.
const InTime = 30 * time.Second

// A rate is that of about the last busyJobs jobs, which a burst stretches to all of
// shortest. Those older than usual leave while fewestJobs remain, and none stays beyond
// longest. So an outage shows within seconds, and is forgotten within minutes even by a
// provider that then gets only a few jobs.
const (
	busyJobs   = 500
	fewestJobs = 20

	shortest = 15 * time.Second
	usual    = 5 * time.Minute
	longest  = time.Hour
)

// Meter turns jobs' starts and deliveries into rates. It keeps a few hundred counts for
// each provider and country, however many jobs there are.
type Meter struct {
	inTime time.Duration
	// running has the trials whose time is not up, oldest first.
	running []*Trial
	windows map[way]*window
}

type way struct{ provider, country string }

// Trial is the jobs that one provider was given for one country at about the same moment.
type Trial struct {
	way way
	end time.Time
	Count
}

// NewMeter returns a meter that gives each job inTime.
func NewMeter(inTime time.Duration) *Meter {
	return &Meter{inTime: inTime, windows: map[way]*window{}}
}

// Start notes a job's first attempt at a provider, and returns the trial that it is in.
func (m *Meter) Start(provider, country string, at time.Time) *Trial {
	m.settle(at)
	w, end := m.window(way{provider, country}), at.Add(m.inTime)
	if w.latest == nil || w.latest.end.Before(end) {
		w.latest = &Trial{way: way{provider, country}, end: end.Add(m.inTime / 300)}
		m.running = append(m.running, w.latest)
	}
	w.latest.Jobs++
	return w.latest
}

// Provider returns the name of the provider on trial.
func (t *Trial) Provider() string { return t.way.provider }

// Deliver notes that one of the trial's jobs was delivered.
func (t *Trial) Deliver(at time.Time) {
	if !at.After(t.end) {
		t.Delivered++
	}
}

// Rates returns the rates at a time up to which the meter has been told everything.
func (m *Meter) Rates(now time.Time) Rates {
	m.settle(now)
	rates := Rates{}
	for way, w := range m.windows {
		if w.forget(now); w.sum.Jobs > 0 {
			rates.set(way.provider, way.country, w.sum)
		} else if w.latest == nil || w.latest.end.Before(now) {
			delete(m.windows, way)
		}
	}
	return rates
}

// settle counts the trials whose time is up.
func (m *Meter) settle(now time.Time) {
	for len(m.running) > 0 && m.running[0].end.Before(now) {
		t := m.running[0]
		m.window(t.way).add(t)
		m.window(way{t.way.provider, AllCountries}).add(t)
		m.running[0], m.running = nil, m.running[1:]
	}
}

func (m *Meter) window(of way) *window {
	w := m.windows[of]
	if w == nil {
		w = new(window)
		m.windows[of] = w
	}
	return w
}

// window is the jobs that make up one rate.
type window struct {
	// seconds has the oldest first.
	seconds []second
	sum     Count
	// latest is the trial that new jobs may join.
	latest *Trial
}

// second is the jobs whose time was up within a second of at.
type second struct {
	at time.Time
	Count
}

func (w *window) add(t *Trial) {
	if n := len(w.seconds); n == 0 || t.end.Sub(w.seconds[n-1].at) >= time.Second {
		w.forget(t.end)
		w.seconds = append(w.seconds, second{at: t.end})
	}
	last := &w.seconds[len(w.seconds)-1]
	last.Count, w.sum = last.plus(t.Count), w.sum.plus(t.Count)
}

func (w *window) forget(now time.Time) {
	n := 0
	for _, s := range w.seconds {
		age, rest := now.Sub(s.at), w.sum.minus(s.Count)
		leaves := age > longest || age > usual && rest.Jobs >= fewestJobs || age > shortest && rest.Jobs >= busyJobs
		if !leaves {
			break
		}
		w.sum, n = rest, n+1
	}
	w.seconds = slices.Delete(w.seconds, 0, n)
}
