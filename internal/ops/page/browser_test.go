//go:build debian

package page_test

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// tab is a page in headless Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func newTab(t *testing.T) tab {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, chromedp.DefaultExecAllocatorOptions[:]...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return tab{t, ctx}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b tab) eval(script string) string {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

// sees waits until an element is visible and shows each of the texts.
func (b tab) sees(selector string, texts ...string) {
	b.t.Helper()
	script := fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent)`, selector)
	for _, text := range texts {
		apptest.Eventually(b.t, selector+" shows "+text, func() bool { return strings.Contains(b.eval(script), text) })
	}
}

func (b tab) background(scheme string) string {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		b.t.Fatal(err)
	}
	return b.eval("getComputedStyle(document.body).backgroundColor")
}

func TestPageInChromium(t *testing.T) {
	const token, markup = "0123456789abcdef0123", `../<b id="x">a&amp;b</b> #1?`
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	cfg := apptest.Config(t, "http: {token: %s}\nproviders: {acme: %s}", token, smsc.YAML("rate: 50"))
	r := apptest.Run(t, cfg, app.Options{})
	b := newTab(t)
	console := chromedp.Console(b.ctx)
	b.do(chromedp.Navigate(strings.Replace(r.HTTPURL(), "//", "//operator:"+token+"@", 1)))
	b.sees("#pulse", "live")
	b.sees("#providers", "acme", "up", "of 50")
	b.sees("#failures", "No job has failed")

	// The page follows the pool without a reload, and shows a producer's markup as text.
	for _, job := range []message.Job{{ID: "..", To: "+77015550101"}, {ID: markup, To: "+77019990001", Tag: markup}} {
		job.Text = "Hi"
		if _, err := r.Client.SendAndWait(apptest.Context(t), job); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := admin.NewClient(r.Conn, subject.Default).Pause(t.Context(), "acme", 0); err != nil {
		t.Fatal(err)
	}
	b.sees("#providers", "paused", "until resumed, by an operator")
	b.sees("#failures", markup, "undelivered")
	apptest.Eventually(t, "the chart's line rises", func() bool {
		return b.eval(`document.querySelector("polyline.parts").getBBox().height > 0`) == "true"
	})
	b.do(chromedp.Click(chromedp.CSS("#failures a")))
	b.sees("#timeline", markup, "tag "+markup, "queued", "sending", "submitted", "undelivered")
	if n := b.eval(`document.querySelectorAll("b").length`); n != "0" {
		t.Errorf("an id became %s elements", n)
	}
	b.do(chromedp.SendKeys(chromedp.CSS("#id"), "..\r"))
	b.sees("#timeline", "to +77015550101")

	if light, dark := b.background("light"), b.background("dark"); light == dark {
		t.Errorf("the background is %s in both light and dark", light)
	}
	// Chromium logs whatever the policy blocks, and any script error.
	b.eval(`console.log("end")`)
	for entry, err := range console {
		if err != nil || entry.Text == "end" {
			break
		}
		t.Errorf("the console has: %s", entry.Text)
	}

	b.do(chromedp.SendKeys(chromedp.CSS("#id"), "nothing\r"))
	b.sees("#timeline", "No such message")

	r.Stop()
	b.sees("#lost", "the server does not answer", "This is the state at")
	b.sees("#pulse", "offline")
	listener, err := net.Listen("tcp", strings.TrimPrefix(r.HTTPURL(), "http://"))
	if err != nil {
		t.Fatal(err)
	}
	apptest.Run(t, cfg, app.Options{Listener: listener})
	b.sees("#pulse", "live")
	if hidden := b.eval(`document.getElementById("lost").hidden`); hidden != "true" {
		t.Error("the warning stays after the server is back")
	}
}

func TestPageWarnsOfAConsumerThatHoldsEvents(t *testing.T) {
	const markup = "<b&amp;"
	cfg := apptest.Config(t, "providers: {acme: %s}", apptest.NewSMSC(t, smscsim.Options{}).YAML(""))
	cfg.NATS.MaxBytes = 1 << 20
	r := apptest.Run(t, cfg, app.Options{})
	js, _ := jetstream.New(r.Conn)
	if _, err := js.CreateConsumer(t.Context(), "SMS_STATUS", jetstream.ConsumerConfig{Durable: markup}); err != nil {
		t.Fatal(err)
	}
	for range 40 {
		if _, err := r.Client.Send(t.Context(), message.Job{To: "+77015550101", Text: "Hi", Tag: strings.Repeat("x", 900)}); err != nil {
			t.Fatal(err)
		}
	}
	b := newTab(t)
	b.do(chromedp.Navigate(r.HTTPURL()))
	b.sees("#warnings", markup)
	b.sees("#totals", "Recent events", "history ")
	if err := js.DeleteConsumer(t.Context(), "SMS_STATUS", markup); err != nil {
		t.Fatal(err)
	}
	apptest.Eventually(t, "the warnings are gone", func() bool { return b.eval(`document.getElementById("warnings").hidden`) == "true" })
}
