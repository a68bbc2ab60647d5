package smscentre

import (
	"bytes"
	"encoding/xml"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

var exampleInbound = answer("00", `<messages>
<message smsid="1" date="2009-09-02 11:16:10" addrfrom="380667772611" addrto="380977770511">test</message>
<message smsid="2" date="2009-09-14 12:30:40" addrfrom="380507777911" addrto="380977770511">test</message>
</messages>`)

func kyiv(t *testing.T) *time.Location {
	zone, err := time.LoadLocation("Europe/Kyiv")
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

func TestFirstFetch(t *testing.T) {
	p := canned(t, `<command name="getrecvmessages"><startdate>2009-09-14 22:45:00</startdate><enddate>2009-09-15 01:15:00</enddate></command>`, exampleInbound)
	p.zone = kyiv(t)
	p.now = func() time.Time { return time.Date(2009, 9, 15, 0, 0, 0, 0, p.zone) }
	want := []message.Inbound{
		{ID: "1", From: "+380667772611", To: "+380977770511", Text: "test", At: time.Date(2009, 9, 2, 8, 16, 10, 0, time.UTC)},
		{ID: "2", From: "+380507777911", To: "+380977770511", Text: "test", At: time.Date(2009, 9, 14, 9, 30, 40, 0, time.UTC)},
	}
	for _, cursor := range []string{"", "damaged", `{"until": "2030-01-01T00:00:00Z"}`} {
		if got, _, err := p.Fetch(t.Context(), cursor); err != nil || !slices.Equal(got, want) {
			t.Errorf("cursor %q: got %+v, %v", cursor, got, err)
		}
	}
}

func TestOddInboundMessage(t *testing.T) {
	p := canned(t, "", answer("00", `<messages><message date="soon" addrfrom="380667772611" addrto="2320">a</message></messages>`))
	got, cursor, err := p.Fetch(t.Context(), "")
	if err != nil || len(got) != 1 || got[0].ID == "" || got[0].At.IsZero() || got[0].To != "2320" {
		t.Fatalf("got %+v, %v", got, err)
	}
	if got, _, err = p.Fetch(t.Context(), cursor); err != nil || len(got) > 0 {
		t.Errorf("the second fetch got %+v, %v", got, err)
	}
}

func TestFailedFetchKeepsTheCursor(t *testing.T) {
	const cursor = `{"until":"2009-09-02T00:00:00Z"}`
	if _, next, err := canned(t, "", answer("02", "")).Fetch(t.Context(), cursor); err == nil || next != cursor {
		t.Errorf("next = %q, %v", next, err)
	}
}

// A message comes every ten minutes and shows up five minutes late. Each must be
// fetched at once, with its true time.
func TestFetchThroughClockChanges(t *testing.T) {
	for _, change := range []time.Time{time.Date(2025, 3, 30, 1, 0, 0, 0, time.UTC), time.Date(2025, 10, 26, 1, 0, 0, 0, time.UTC)} {
		cfg := settings()
		cfg.Timezone, cfg.Charset = kyiv(t), charset1251
		platform, _ := simulate(t, &cfg, nil)
		p, cursor, seen := build(t, cfg), "", map[string]bool{}
		for now := change.Add(-3 * time.Hour); now.Before(change.Add(3 * time.Hour)); now = now.Add(10 * time.Minute) {
			at := now.Add(-15 * time.Minute)
			platform.InjectAt(at, "380667772611", "2320", "Привіт")
			p.now = func() time.Time { return now }
			got, next, err := p.Fetch(t.Context(), cursor)
			got = slices.DeleteFunc(got, func(in message.Inbound) bool { return seen[in.ID] })
			if err != nil || len(got) != 1 || !got[0].At.Equal(at) || got[0].Text != "Привіт" {
				t.Fatalf("at %v: got %+v, %v", now, got, err)
			}
			cursor, seen[got[0].ID] = next, true
		}
	}
}

func TestFetchCatchesUpAfterAStop(t *testing.T) {
	cfg := settings()
	platform, _ := simulate(t, &cfg, nil)
	p, stopped := build(t, cfg), time.Date(2025, 6, 1, 0, 0, 0, 0, time.UTC)
	p.now = func() time.Time { return stopped.Add(24 * time.Hour) }
	for hour := range 24 {
		platform.InjectAt(stopped.Add(time.Duration(hour)*time.Hour), "380667772611", "2320", "test")
	}
	cursor, total := `{"until":"2025-06-01T00:00:00Z"}`, 0
	for range 24 {
		got, next, err := p.Fetch(t.Context(), cursor)
		if err != nil || len(got) > 3 {
			t.Fatalf("one fetch got %d messages, %v", len(got), err)
		}
		cursor, total = next, total+len(got)
	}
	if total != 24 {
		t.Errorf("fetched %d of 24 messages", total)
	}
}

func TestFetchGetsPastABurst(t *testing.T) {
	cfg := settings()
	platform, _ := simulate(t, &cfg, nil)
	crowded := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		var asked request
		if err := xml.Unmarshal(body, &asked); err != nil {
			t.Error(err)
		}
		start, _ := time.Parse(time.DateTime, asked.Command.StartDate)
		if end, _ := time.Parse(time.DateTime, asked.Command.EndDate); end.Sub(start) > time.Hour {
			_, _ = w.Write(make([]byte, 5<<20))
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		platform.ServeHTTP(w, r)
	}))
	defer crowded.Close()
	cfg.URL = config.Secret(crowded.URL)
	p, now := build(t, cfg), time.Date(2025, 6, 1, 0, 0, 0, 0, time.UTC)
	p.now = func() time.Time { return now }
	for minute := range 70 {
		platform.InjectAt(now.Add(-time.Duration(minute)*time.Minute), "380667772611", "2320", "test")
	}
	if got, _, err := p.Fetch(t.Context(), ""); err != nil || len(got) != 70 {
		t.Errorf("fetched %d of 70 messages, %v", len(got), err)
	}
}
