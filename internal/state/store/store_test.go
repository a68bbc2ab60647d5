package store

import (
	"testing"
	"time"
)

func TestTooOld(t *testing.T) {
	for version, want := range map[string]bool{"2.10.29": true, "2.9.25": true, "1.99.0": true, "2.15.3": false, "2.16.0-RC.1": false, "3.0.0": false} {
		if got := tooOld(version); got != want {
			t.Errorf("tooOld(%s) = %v", version, got)
		}
	}
}

func TestExpiryGroupEndsSoonAfterTheDeadline(t *testing.T) {
	now := time.Date(2026, 12, 20, 9, 0, 0, 400e6, time.UTC)
	for ttl, slack := range map[time.Duration]time.Duration{
		-time.Hour: time.Second, 30 * time.Second: time.Second, 10 * time.Minute: 4 * time.Second, 24 * time.Hour: 64 * time.Second,
	} {
		deadline := now.Add(ttl)
		if late := time.Unix(expirySecond(deadline, now), 0).Sub(deadline); late <= 0 || late > slack {
			t.Errorf("a ttl of %s is noticed %s late, want at most %s", ttl, late, slack)
		}
	}
}
