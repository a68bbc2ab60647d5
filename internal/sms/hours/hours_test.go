package hours

import (
	"math/rand/v2"
	"testing"
	"time"
)

func utc(t *testing.T, text string) time.Time {
	t.Helper()
	at, err := time.Parse("2006-01-02 15:04", text)
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func window(t *testing.T, text string) Window {
	t.Helper()
	w, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

const berlin, newYork, idaho, delhi = "+4915112345678", "+12125550123", "+12085550123", "+919812345678"

func TestNext(t *testing.T) {
	for name, c := range map[string]struct{ number, hours, from, opens, closes string }{
		"within":                  {berlin, "09:00-21:00", "2027-01-10 12:00", "2027-01-10 12:00", "2027-01-10 20:00"},
		"at the start":            {berlin, "09:00-21:00", "2027-01-10 08:00", "2027-01-10 08:00", "2027-01-10 20:00"},
		"at the end":              {berlin, "09:00-21:00", "2027-01-10 20:00", "2027-01-11 08:00", "2027-01-11 20:00"},
		"past midnight":           {berlin, "22:00-06:00", "2027-01-10 12:00", "2027-01-10 21:00", "2027-01-11 05:00"},
		"half an hour off":        {delhi, "9:00 - 24:00", "2027-01-10 00:00", "2027-01-10 03:30", "2027-01-10 18:30"},
		"a short night":           {berlin, "09:00-21:00", "2027-03-27 20:00", "2027-03-28 07:00", "2027-03-28 19:00"},
		"a long night":            {newYork, "09:00-21:00", "2027-11-07 01:00", "2027-11-07 14:00", "2027-11-08 02:00"},
		"a start that is skipped": {berlin, "02:30-04:00", "2027-03-27 20:00", "2027-03-28 01:00", "2027-03-28 02:00"},
		"hours that are skipped":  {berlin, "02:00-03:00", "2027-03-27 20:00", "2027-03-29 00:00", "2027-03-29 01:00"},
		"a start that is twice":   {berlin, "02:30-04:00", "2027-10-31 01:00", "2027-10-31 01:30", "2027-10-31 03:00"},
		"two zones":               {idaho, "09:00-21:00", "2027-01-10 12:00", "2027-01-10 17:00", "2027-01-11 04:00"},
	} {
		opens, closes, ok := window(t, c.hours).Next(utc(t, c.from), Zones(c.number))
		if !ok || !opens.Equal(utc(t, c.opens)) || !closes.Equal(utc(t, c.closes)) {
			t.Errorf("%s: open from %v to %v in %v", name, opens, closes, Zones(c.number))
		}
	}
	for number, hours := range map[string]string{idaho: "09:00-10:00", "+881612345678": "09:00-21:00", "": "09:00-21:00"} {
		if opens, _, ok := window(t, hours).Next(utc(t, "2027-01-10 12:00"), Zones(number)); ok {
			t.Errorf("%s opens for %s at %v", hours, number, opens)
		}
	}
}

// Around the days on which clocks change, Next agrees with a look at each minute.
func TestNextAgreesWithTheClocks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	zones := []*time.Location{load("Europe/London"), load("America/St_Johns"), load("Australia/Lord_Howe"), load("America/Phoenix")}
	days := []string{"2027-03-13", "2027-03-27", "2027-04-02", "2027-10-01", "2027-10-30", "2027-11-06"}
	for range 300 {
		w := Window{time.Duration(random.IntN(48)) * 30 * time.Minute, time.Duration(1+random.IntN(47)) * 30 * time.Minute}
		some := []*time.Location{zones[random.IntN(4)], zones[random.IntN(4)]}
		open := func(at time.Time) bool {
			for _, zone := range some {
				clock := time.Duration(60*at.In(zone).Hour()+at.In(zone).Minute()) * time.Minute
				if (clock < w.start || clock >= w.start+w.length) && clock+day >= w.start+w.length {
					return false
				}
			}
			return true
		}
		from := utc(t, days[random.IntN(len(days))]+" 00:00").Add(time.Duration(random.IntN(48*60)) * time.Minute)
		want := from
		for !open(want) && want.Sub(from) < horizon {
			want = want.Add(time.Minute)
		}
		opens, closes, ok := w.Next(from, some)
		if ok != (want.Sub(from) < horizon) || ok && (!opens.Equal(want) || !open(closes.Add(-time.Minute))) {
			t.Fatalf("%v in %v from %v: open from %v to %v, and the clocks say %v", w, some, from, opens, closes, want)
		}
	}
}

func TestAfterCountsOnlyOpenHours(t *testing.T) {
	from, zones := utc(t, "2027-01-10 14:00"), Zones(berlin)
	limit := from.Add(7 * day)
	for hours, want := range map[string]time.Time{"09:00-21:00": utc(t, "2027-01-12 14:00"), "09:00-10:00": limit} {
		if got := window(t, hours).After(from, day, limit, zones); !got.Equal(want) {
			t.Errorf("%s: got %v", hours, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"09:00-21:00", "22:00–6:00", "00:00-24:00", "24:00-01:00", "09:00-09:00", "9-21", "09:00-25:00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if w, err := Parse(text); err == nil && (w.start < 0 || w.start >= day || w.length <= 0 || w.length >= day) {
			t.Errorf("%q is read as %v", text, w)
		}
	})
}
