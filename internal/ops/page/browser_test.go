//go:build debian

package page_test

import (
	"net"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func (b tab) background(scheme string) string {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	check(b.t, err)
	return b.eval("getComputedStyle(document.body).backgroundColor")
}

func TestOverviewFollowsThePool(t *testing.T) {
	s := newSite(t)
	s.open(token, "")
	s.sees("#pulse", "live")
	s.sees("#providers", "acme", "up", "of 500")
	s.sees("#failures", "No message has failed")

	// Neither the open job nor the rejected one counts in a delivery rate.
	s.send(message.Job{Campaign: markup}, message.Job{}, message.Job{To: "+12025550123"}, message.Job{SendAt: later(), Campaign: markup},
		message.Job{To: "1"}, message.Job{ID: markup, App: "shop", To: absent})
	s.sees("#by-provider tr", "acme51", "75.0%", "Not routed")
	s.sees("#by-country tr", "Kazakhstan41", "66.6%", "United States10", "100%")
	s.click("#delivery button", "Last day")
	s.click("#by-provider button", "acme")
	s.sees("#by-country", "Country, via acme")
	s.counts("#by-country tbody tr", 2)
	if link := s.eval("location.hash"); link != "#overview?last=1d&provider=acme" {
		t.Errorf("the link is %s", link)
	}
	s.sees(".progress", markup, "1 of 2")
	s.until("the chart's line rises", `document.querySelector("polyline.busy").getBBox().height > 0`)
	if text := s.eval("document.body.innerText"); strings.Contains(text, "SMS_") {
		t.Errorf("the page names a stream:\n%s", text)
	}
	if light, dark := s.background("light"), s.background("dark"); light == dark {
		t.Errorf("the background is %s in both light and dark", light)
	}
	s.click("#failures a", markup)
	s.sees("#facts", "shop", absent)

	s.visit("#overview")
	s.Stop()
	s.sees("#lost", "the server does not answer", "This is the state at")
	s.sees("#pulse", "offline")
	listener, err := net.Listen("tcp", strings.TrimPrefix(s.HTTPURL(), "http://"))
	check(t, err)
	apptest.Run(t, s.Config, app.Options{Listener: listener})
	s.sees("#pulse", "live")
	s.counts("#lost", 0)
}

func TestPageWarnsOfAConsumerThatHoldsEvents(t *testing.T) {
	t.Parallel()
	const markup = "<b&amp;"
	cfg := apptest.Config(t, "providers: {acme: %s}", apptest.NewSMSC(t, smscsim.Options{}).YAML(""))
	cfg.NATS.MaxBytes = 1 << 20
	r := apptest.Run(t, cfg, app.Options{})
	js, _ := jetstream.New(r.Conn)
	_, err := js.CreateConsumer(t.Context(), "SMS_STATUS", jetstream.ConsumerConfig{Durable: markup})
	check(t, err)
	for range 40 {
		_, err := r.Client.Send(t.Context(), message.Job{To: reachable, Text: "Hi", Tag: strings.Repeat("x", 900)})
		check(t, err)
	}
	b := newTab(t)
	b.do(chromedp.Navigate(r.HTTPURL()))
	b.sees("#warnings", markup)
	b.sees("#totals", "Storage used")
	check(t, js.DeleteConsumer(t.Context(), "SMS_STATUS", markup))
	b.counts("#warnings", 0)
}

// cutOff lists what lies outside the window, or has to be scrolled sideways.
const cutOff = `[...document.querySelectorAll("html, body *")].filter(e => e.checkVisibility() && !e.closest("#chart") &&
	(e.getBoundingClientRect().right > innerWidth + 1 || e.matches("html, .card") && e.scrollWidth > e.clientWidth + 1)
).map(e => e.tagName + "." + e.className).slice(0, 5)`

func TestNothingIsCutOff(t *testing.T) {
	s := newSite(t)
	long := strings.Repeat("W", message.MaxIDSize)
	s.send(
		message.Job{ID: long, App: "shop", Campaign: long, Tag: long, ExpiresAt: late(), Metadata: []byte(`{"a":"` + long + `"}`)},
		message.Job{ID: markup, Campaign: markup, Tag: markup, To: absent},
	)
	s.write(reachable, long)
	s.write(reachable, "STOP")
	_, err := s.pool.Pause(t.Context(), "acme", 0)
	check(t, err)
	for _, width := range []int64{1280, 390} {
		s.do(chromedp.EmulateViewport(width, 844))
		s.open(token, "#nowhere")
		for _, link := range []string{
			"#overview", "#messages", "#messages?tag=" + long, "#message?app=shop&id=" + long, "#campaigns", "#campaign?app=shop&name=" + long,
			"#inbound", "#opt-outs?number=87015550101", "#search?q=87015550101", "#search?q=" + long, "#dead-letters",
		} {
			s.visit(link)
			s.eval(`document.querySelector("details")?.setAttribute("open", "")`)
			if cut := s.eval(cutOff); cut != "" {
				t.Errorf("at %d px, %.30s cuts off %s", width, link, cut)
			}
		}
		s.click("#dead button", "Send again")
		s.sees("dialog", long)
		if cut := s.eval(cutOff); cut != "" {
			t.Errorf("at %d px, the dialog cuts off %s", width, cut)
		}
	}
}
