package worker

import "testing"

func TestStreakCountsARefusedWindowOnce(t *testing.T) {
	var s streak
	for want := 1; want <= 3; want++ {
		start := s.last
		for range 50 {
			if n, _ := s.add("0x14", start); n != want {
				t.Fatalf("got %d in a row, want %d", n, want)
			}
		}
	}
	if s.clear(s.last); s.length() != 0 {
		t.Errorf("an accepted submit left %d in a row", s.length())
	}
}
