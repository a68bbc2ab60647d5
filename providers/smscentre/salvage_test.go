package smscentre

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sim/smscentresim"
	"github.com/smsq-io/smsq/providers/internal/providertest"
)

// fetcher is an adapter and its platform, with a clock that the test moves.
type fetcher struct {
	*testing.T
	platform *smscentresim.Server
	provider *Provider
	now      time.Time
	cursor   string
}

func newFetcher(t *testing.T, opts smscentresim.Options, pollInterval time.Duration) *fetcher {
	opts.Login, opts.Password, opts.Timezone = providertest.Login, providertest.Password, time.UTC
	f := &fetcher{T: t, platform: smscentresim.New(opts), now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)}
	server := httptest.NewServer(f.platform)
	t.Cleanup(server.Close)
	cfg := settings()
	cfg.URL, cfg.PollInterval = config.Secret(server.URL), pollInterval
	f.provider = build(t, cfg)
	f.provider.now = func() time.Time { return f.now }
	return f
}

func (f *fetcher) receive(texts ...string) {
	for _, text := range texts {
		f.platform.InjectAt(f.now, "380667772611", "5555", text)
	}
}

// expect fetches once, after some time.
func (f *fetcher) expect(after time.Duration, want ...string) {
	f.Helper()
	f.now = f.now.Add(after)
	messages, next, err := f.provider.Fetch(f.Context(), f.cursor)
	var got []string
	for _, m := range messages {
		got = append(got, m.Text)
	}
	if f.cursor = next; err != nil || !slices.Equal(got, want) {
		f.Fatalf("got %.80q, %v; want %.80q", got, err, want)
	}
}

func TestUnescapedTextsArriveAsWritten(t *testing.T) {
	texts := []string{
		"I <3 you", "a > b & c", "<b>bold</b>", "<!-- hm", "]]>", "<![CDATA[", "<?php", `"'`, "</message>", "</messages></result></packet>",
		`<message to="you">`, "<message>", "<messages>", "",
	}
	for _, unescaped := range []bool{true, false} {
		f := newFetcher(t, smscentresim.Options{Unescaped: unescaped}, time.Second)
		for _, text := range texts {
			f.receive(text, "STOP")
			f.expect(time.Second, text, "STOP")
		}
	}
}

func TestUnreadableMessageCostsNoOther(t *testing.T) {
	res, err := decode([]byte(answer("00", `<messages><message smsid="1" addrfrom="a"b">x</message><message smsid="2"/>`+
		`<message smsid="3">STOP</message><message smsid="4">cut</messages>`)), "")
	if want := []received{{SMSID: "2"}, {SMSID: "3", Text: "STOP"}}; err != nil || !slices.Equal(res.Messages, want) || res.skipped != 2 {
		t.Errorf("got %+v, %v", res, err)
	}
}

func TestErrorForAnEmptyRange(t *testing.T) {
	for _, code := range []string{"01", "06", "07"} {
		f := newFetcher(t, smscentresim.Options{EmptyRange: code}, time.Second)
		f.expect(0)
		f.expect(30 * time.Hour)
		f.receive("after a quiet day")
		f.expect(30*time.Hour, "after a quiet day")
		f.expect(time.Second)
	}
}

func TestBurstBesideAnEmptyRange(t *testing.T) {
	t.Parallel()
	f := newFetcher(t, smscentresim.Options{EmptyRange: "06", Unescaped: true}, time.Second)
	// The range is too long as a whole, and so is its later half.
	f.platform.InjectAt(f.now.Add(10*time.Minute), "380667772611", "5555", "a")
	f.platform.InjectAt(f.now.Add(60*time.Minute), "380667772611", "5555", "b")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		f.platform.ServeHTTP(answer, r)
		if strings.Count(answer.Body.String(), "<message ") == 2 {
			answer.Body.WriteString(strings.Repeat(" ", 4<<20))
		}
		_, _ = answer.Body.WriteTo(w)
	}))
	defer server.Close()
	f.provider.url = server.URL
	f.expect(0, "a", "b")
}

func TestRarePollsKeepUp(t *testing.T) {
	const interval = 6 * time.Hour
	f := newFetcher(t, smscentresim.Options{}, interval)
	f.expect(0)
	for range 5 {
		f.now = f.now.Add(interval)
		f.receive("news")
		f.expect(0, "news")
	}
}

func FuzzUnescapedText(f *testing.F) {
	f.Add("I <3 you")
	f.Add(`<message a="`)
	f.Fuzz(func(t *testing.T, text string) {
		res, err := decode([]byte(answer("00", `<messages><message smsid="1">`+text+`</message><message smsid="2">STOP</message></messages>`)), "")
		if err != nil || !slices.Contains(res.Messages, received{SMSID: "2", Text: "STOP"}) {
			t.Errorf("got %+v, %v", res, err)
		}
	})
}
