//go:build debian

package page_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestOneBoxFindsNumbersIDsAndCampaigns(t *testing.T) {
	const spring = `Spring <b class="x">50%</b>/?#&`
	s := newSite(t)
	s.send(
		message.Job{ID: markup, App: "shop", To: absent, Tag: "tag " + markup, Metadata: []byte(`{"order":12345678901234567891,"note":"<b>"}`)},
		message.Job{ID: "..", Campaign: spring},
		message.Job{ID: "twice", App: "shop", Campaign: ".."}, message.Job{ID: "twice", App: "bank", To: "+12025550123"},
		message.Job{ID: "87019990001"},
	)
	s.write(absent, markup)
	s.open(token, "")

	// An id leads straight to its timeline, though it is an app's.
	s.enter("#q", markup)
	s.sees("h1", markup, "undelivered")
	s.sees("#timeline", "queued", "sending", "submitted", "Absent subscriber")
	s.sees("#facts", "shop", "tag "+markup, "12345678901234567891", `"<b>"`)
	s.eval("history.back()")
	s.sees("#providers", "acme")

	s.enter("#q", "twice")
	s.counts("#jobs tbody tr", 2)
	s.click("#jobs tr:has(a[href$=bank]) code", "twice")
	s.sees("#facts", "bank", "+12025550123")

	s.enter("#q", " 8 (701) 999-00-01 ")
	s.sees("h1", absent)
	s.sees("#messages", markup, "undelivered", "1 message, and that is all")
	s.sees("#inbound", markup)
	s.sees("#opt-out", "is not on the opt-out list")
	if address := s.eval("location.pathname + location.search"); address != "/" {
		t.Errorf("the number has left the fragment: %s", address)
	}
	s.enter("#q", "87019990001")
	s.sees("#jobs", reachable) // the digits are an id too
	s.sees("#messages", markup)

	s.enter("#q", "spring")
	s.click("#campaigns a", spring)
	s.sees("#totals", "100%")
	s.enter("#q", "..")
	s.click("#campaigns a", "..")
	s.sees("#outcomes", "delivered", "retention")
	s.sees("#messages", "twice")
	s.enter("#q", spring)
	s.sees("h1", spring)
	s.click("#messages code", "..")
	s.sees("#facts", reachable)

	s.enter("#q", "tag "+markup)
	s.click("#nothing a", "with this tag")
	s.sees("#messages", absent, "1 message,")
	for _, sender := range []string{"5555", "BANK"} {
		check(t, s.smsc.Inject(smscsim.Inbound{From: sender, To: "2320", Text: "From " + sender}))
		apptest.Eventually(t, "the text is stored", func() bool {
			page, _ := s.Client.InboundPage(t.Context(), message.InboundQuery{From: sender})
			return len(page.Messages) > 0
		})
		s.enter("#q", strings.ToLower(sender))
		s.sees("#inbound", "From "+sender, "1 message,")
	}
	s.enter("#q", "555 0101")
	s.sees("#nothing", "no valid phone number")
	s.enter("#q", strings.Repeat("x", 129))
	s.sees(".trouble", "1 to 128 bytes")

	s.open(token, "#id=..") // as the first release wrote it
	s.sees("#facts", reachable)
	s.visit("#message?id=nothing")
	s.sees("main", "No such message")
}

func TestListIsFilteredAndExported(t *testing.T) {
	s := newSite(t)
	var jobs []message.Job
	for i := range 60 {
		jobs = append(jobs, message.Job{ID: fmt.Sprint("job-", i), Tag: markup})
	}
	s.send(append(jobs, message.Job{ID: "=1+" + markup, Tag: markup, Campaign: markup, To: absent, App: "shop"}, message.Job{ID: "other", To: absent})...)
	s.write(reachable, markup)
	s.write(absent, "Other")
	s.open(token, "#messages")
	s.counts("#messages tbody tr", 50)
	s.click("#messages button", "Show more")
	s.sees("#messages", "62 messages, and that is all")

	// The back button finds the list as it was left.
	s.click("#messages code", "job-0")
	s.sees("#timeline", "delivered")
	s.eval("history.back()")
	s.counts("#messages tbody tr", 62)
	s.until("the list is scrolled as before", "scrollY > 1000")

	s.enter("[name=tag]", markup)
	s.until("the link has the tag", `location.hash.includes("tag=")`)
	s.counts("#messages tbody tr", 50)
	if rows := s.export(); len(rows) != 61 {
		t.Errorf("the export has %d rows, want all 61 with the tag", len(rows))
	}
	s.choose("[name=status]", "undelivered")
	s.click(".filters button", "Last hour")
	s.counts("#messages tbody tr", 1)

	// Somebody else opens the link.
	s.open(watchKey, s.eval("location.hash"))
	s.sees("#messages", "=1+"+markup, "shop", "1 message,")
	s.until("the form has the link's filters", `document.querySelector("[name=tag]").value == %s && document.querySelector("[name=since]").value != ""`, markup)
	rows := s.export()
	if len(rows) != 1 || rows[0]["id"] != "'=1+"+markup || rows[0]["tag"] != markup || rows[0]["campaign"] != markup || rows[0]["app"] != "shop" {
		t.Errorf("the export is %q", rows)
	}
	s.enter("[name=to]", "555")
	s.sees("#messages .trouble", "too short")
	s.visit("#messages?until=2020-01-01T00:00:00Z")
	s.sees("#messages", "No message meets these filters")

	s.click("nav a", "Inbound")
	s.sees("#inbound", markup, "Other")
	s.enter("[name=from]", "8 701 555 01 01")
	s.sees("#inbound", "1 message,")
	if rows := s.export(); len(rows) != 1 || rows[0]["text"] != markup {
		t.Errorf("the export is %q", rows)
	}
}

func TestSearchGoesOnPastEmptyPages(t *testing.T) {
	s := newSite(t)
	s.send(message.Job{ID: "needle", App: "shop", ExpiresAt: late()})
	s.send(slices.Repeat([]message.Job{{ExpiresAt: late()}}, 1100)...)
	s.open(token, "#dead-letters?app=shop")
	s.sees("#dead", "needle", "1 dead letter, and that is all")

	// Where each page takes long, the reader learns how far the search got, and decides.
	s.eval(`Date.now = (now => () => now += 6000)(Date.now())`)
	s.click(".filters button", "Apply")
	s.sees("#dead", "0 dead letters, searched back to")
	apptest.Eventually(t, "the search reaches the end", func() bool {
		return s.eval(`(document.querySelector("#dead .foot button")?.click(), document.querySelector("#dead").textContent.includes("needle"))`) == "true"
	})
}
