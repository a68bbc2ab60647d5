package delivery

import (
	"testing"
	"time"
)

func TestWhatIsRecent(t *testing.T) {
	start := time.Date(2026, 12, 20, 9, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		every, lasting time.Duration
		jobs           int
	}{
		{time.Millisecond, time.Minute, 15_000},
		{time.Second / 20, 10 * time.Minute, 500},
		{time.Second, time.Hour, 300},
		{time.Minute, 3 * time.Hour, 20},
		{10 * time.Minute, 3 * time.Hour, 6},
	} {
		m, end := NewMeter(InTime), start.Add(c.lasting)
		for at := start; at.Before(end); at = at.Add(c.every) {
			m.Start("a", "KZ", at).Deliver(at)
		}
		if kept := len(m.windows[way{"a", "KZ"}].seconds); kept > 302 || len(m.running) > 301 {
			t.Errorf("a job every %v: %d seconds and %d trials are kept", c.every, kept, len(m.running))
		}
		rates := m.Rates(end)["a"]
		if got := rates["KZ"]; got.Jobs < c.jobs*9/10 || got.Jobs > c.jobs*11/10 || got.Share() != 1 || rates[AllCountries] != got {
			t.Errorf("a job every %v: got %v, want about %d jobs", c.every, rates, c.jobs)
		}
		if rates := m.Rates(end.Add(2 * longest)); len(rates)+len(m.windows)+len(m.running) > 0 {
			t.Errorf("a job every %v: %v and %d windows are left", c.every, rates, len(m.windows))
		}
	}
}
