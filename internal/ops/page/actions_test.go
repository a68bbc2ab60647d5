//go:build debian

package page_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

func (s site) status(app, id string) message.Status {
	timeline, _ := s.Client.As(app).Status(s.t.Context(), id) // a job that is not there has none
	return timeline.Status
}

func (s site) reaches(app, id string, status message.Status) {
	s.t.Helper()
	apptest.Eventually(s.t, id+" is "+string(status), func() bool { return s.status(app, id) == status })
}

func TestPauseResumeAndOptOut(t *testing.T) {
	s := newSite(t)
	s.open(token, "")
	s.sees("#delivery", "No messages") // nothing above the button moves any more
	s.sees("main", "No campaign yet")
	s.click("#providers button", "Pause")
	s.choose("dialog select", "1h")
	s.confirm("Pause “acme”?", "acme is paused")
	s.sees("#providers", "paused", "by an operator")
	state, err := s.pool.State(t.Context())
	if hold := state.Providers[0].Hold; err != nil || hold.Until.Sub(hold.Since) != time.Hour {
		t.Errorf("the hold is %+v, %v", hold, err)
	}
	_, err = s.Client.Send(t.Context(), message.Job{ID: "waits", To: reachable, Text: "Hi"})
	check(t, err)
	s.sees("#totals", "Backlog1")
	s.sees("#by-provider", "acme")
	s.click("#providers button", "Resume")
	s.confirm("backlog of 1 message", "acme is resumed")
	s.reaches("", "waits", message.Delivered)

	s.write(absent, "STOP")
	s.click("nav a", "Opt-outs")
	s.enter("[name=number]", "12")
	s.sees(".trouble", "too short")
	s.enter("[name=number]", "8 701 555 01 01")
	s.click("#opt-out button", "Opt out")
	s.confirm("Put "+reachable, "is on the opt-out list")
	s.sees("#opt-out", "gets no messages")
	s.sees("#opt-outs", reachable, "an operator", absent, "the subscriber, via acme")
	s.click("#opt-outs tr:first-child button", "Remove")
	s.confirm("The subscriber asked to get no more", absent+" is off")
	s.sees("#opt-outs", "1 number,")
	s.send(message.Job{ID: "listed"}, message.Job{ID: "removed", To: absent})
	s.reaches("", "listed", message.Rejected)
	s.reaches("", "removed", message.Undelivered)
}

func TestCancelAndReplay(t *testing.T) {
	s := newSite(t)
	s.send(
		message.Job{ID: "sent", App: "shop", Campaign: markup},
		message.Job{ID: "waits", App: "shop", Campaign: markup, SendAt: later()},
		message.Job{ID: "waits " + markup, App: "bank", Campaign: markup, SendAt: later()},
		message.Job{ID: markup, App: "bank", ExpiresAt: late(), Text: "Of the bank"},
		message.Job{ID: markup, App: "shop", ExpiresAt: late(), Text: "Of the shop"},
	)
	s.open(token, "#campaigns")
	s.sees("#campaigns", "50.0%")
	s.click("#campaigns a[href$=shop]", markup)
	s.click("main button", "Cancel campaign")
	s.click("dialog button", "Go back")
	if c, err := s.Client.As("shop").Campaign(t.Context(), markup); err != nil || !c.CanceledAt.IsZero() {
		t.Fatalf("after going back the campaign is %+v, %v", c, err)
	}
	s.click("main button", "Cancel campaign")
	s.confirm("“"+markup+"” of shop?", "The campaign is canceled")
	s.sees("main", "Canceled at", "0 open")
	s.sees("#outcomes", "canceled", "delivered")
	s.reaches("shop", "waits", message.Canceled)
	s.reaches("bank", "waits "+markup, message.Scheduled)

	s.enter("#q", "waits "+markup)
	s.until("the news has stayed with its campaign", `document.querySelector("#news").textContent == "" && location.hash.startsWith("#message")`)
	s.click("main button", "Cancel message")
	s.confirm("never be sent to "+reachable, "The message is canceled")
	s.sees("#timeline", "canceled")

	s.click("nav a", "Dead letters")
	s.click("#dead tr:has(a[href$=shop]) button", "Send again")
	s.confirm("Send “"+markup+"” again?", "Sent again as "+markup+"~replay1")
	s.click("#dead a", "Sent again")
	s.sees("h1", "~replay1", "delivered")

	// The timeline offers it too, and a second time sends nothing.
	s.enter("#q", markup)
	s.click("#jobs tr:has(a[href$=shop]) code", markup)
	s.click("main button", "Send again")
	s.confirm("again?", "Nothing was sent now")
	if got := s.smsc.Accepted(); len(got) != 2 || got[1].Text != "Of the shop" || s.status("bank", markup+"~replay1") != "" {
		t.Errorf("the SMSC got %+v", got)
	}

	// A failure stays in the dialog.
	s.click("nav a", "Dead letters")
	s.click("#dead button", "Send again")
	s.Stop()
	s.click("dialog button", "Send again")
	s.sees("dialog .trouble", "The server does not answer")
}

func TestWatchKeyIsOfferedNoAction(t *testing.T) {
	s := newSite(t)
	s.send(message.Job{ID: "dead", App: "shop", ExpiresAt: late()}, message.Job{ID: "waits", App: "shop", Campaign: "may", SendAt: later()})
	s.write(absent, "STOP")
	for secret, actions := range map[string]int{token: 1, watchKey: 0} {
		s.open(secret, "#nowhere")
		s.counts("#watching", 1-actions)
		s.eval(`location.hash = "#campaign?name=may"`)
		s.until("the link has gained its app", `location.hash == "#campaign?name=may&app=shop"`)
		s.visit("#inbound")
		for link, shows := range map[string]string{
			"#overview": "acme", "#campaign?name=may&app=shop": "1 open", "#message?id=waits&app=shop": "scheduled",
			"#message?id=dead&app=shop": "expired", "#dead-letters": reachable, "#opt-outs": absent, "#search?q=87019990001": "STOP",
		} {
			s.visit(link)
			s.sees("main", shows)
			s.counts("button.action", actions)
		}
	}
}

func TestAnotherSiteCannotAct(t *testing.T) {
	t.Parallel()
	r, _ := apptest.Simple(t, smscsim.Options{}, "") // without a token, only the origin stands in the way
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><form method="post" action="%s/v1/providers/acme/pause"><button>Win</button></form>`, r.HTTPURL())
	}))
	t.Cleanup(other.Close)
	b := newTab(t)
	b.do(chromedp.Navigate(other.URL))
	_, err := chromedp.RunResponse(b.ctx, chromedp.Click(chromedp.CSS("button")))
	check(t, err)
	b.sees("body", "requests from another origin are refused")
	if state, err := admin.NewClient(r.Conn, subject.Default).State(t.Context()); err != nil || state.Providers[0].Hold != nil {
		t.Errorf("got %+v, %v", state.Providers, err)
	}
}
