package apps_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/message"
)

const file = `
default_region: KZ
http: {token: operator-token}
apps:
  shop: {secret: shop-secret, from: [Acme, "+77015550100"], max_priority: high}
  news: {secret: news-secret, max_priority: bulk}
  wall: {secret: wall-secret, can: watch}
`

func parse(t *testing.T, text string) *config.Config {
	t.Helper()
	cfg, err := config.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// newSet returns one that can store nothing, as while the first release is at work.
func newSet(t *testing.T) (*apps.Set, *observer.ObservedLogs) {
	core, logs := observer.New(zap.DebugLevel)
	return apps.New(parse(t, file), apps.Options{Current: func() bool { return false }, Log: zap.New(core)}), logs
}

func TestRights(t *testing.T) {
	s, _ := newSet(t)
	for a, want := range map[*apps.App]string{
		nil: "[]", s.Get("shop"): "[send read]", s.Get("wall"): "[read watch]", apps.Operator: "[send read watch operate]",
	} {
		var has []apps.Right
		for _, right := range []apps.Right{apps.Send, apps.Read, apps.Watch, apps.Operate} {
			if a.May(right) {
				has = append(has, right)
			}
		}
		if got := fmt.Sprint(has); got != want {
			t.Errorf("%v may %s, want %s", a, got, want)
		}
	}
}

func TestCheck(t *testing.T) {
	s, _ := newSet(t)
	shop, news := s.Get("shop"), s.Get("news")
	for _, c := range []struct {
		app  *apps.App
		job  message.Job
		want string // the app, sender and priority, or the refusal's reason, code and field
	}{
		{shop, message.Job{}, "shop/Acme/"},
		{shop, message.Job{App: "shop", From: "77015550100", Priority: message.High}, "shop/+77015550100/high"},
		{shop, message.Job{From: "acme"}, "invalid_sender forbidden from"},
		{shop, message.Job{From: "+"}, "invalid_sender forbidden from"},
		{shop, message.Job{Priority: message.Urgent}, "invalid_job forbidden priority"},
		{shop, message.Job{Priority: "3"}, "invalid_job forbidden priority"},
		{shop, message.Job{App: "news"}, "invalid_job forbidden app"},
		{shop, message.Job{Tag: "\xff"}, "invalid_job  tag"},
		{shop, message.Job{SendAt: time.Now().Add(2 * message.MaxSchedule)}, "invalid_job  send_at"},
		{news, message.Job{From: "Any"}, "news/Any/bulk"},
		{news, message.Job{Priority: message.Normal}, "invalid_job forbidden priority"},
		{s.Get("wall"), message.Job{}, "auth_failed forbidden "},
		{s.Get("gone"), message.Job{}, "auth_failed forbidden "},
		{apps.Operator, message.Job{App: "shop", Priority: message.Urgent}, "shop//urgent"},
	} {
		c.job.To, c.job.Text = "8 701 555 01 01", "Hi"
		j, refusal := s.Check(c.app, c.job)
		got := fmt.Sprintf("%s/%s/%s", j.App, j.From, j.Priority)
		if refusal != nil {
			got = fmt.Sprintf("%s %s %s", refusal.Reason, refusal.Code, refusal.Field)
		} else if j.To != "+77015550101" {
			t.Errorf("to is %s", j.To)
		}
		if got != c.want {
			t.Errorf("%+v: got %q, want %q", c.job, got, c.want)
		}
	}
}

func TestNothingIsStoredThatTheFirstReleaseWouldReject(t *testing.T) {
	s, _ := newSet(t)
	plain := message.Job{To: "+77015550101", Text: "Hi"}
	ofCampaign := plain
	ofCampaign.Campaign = "spring"
	for _, err := range []error{s.Send(t.Context(), s.Get("shop"), plain), s.Send(t.Context(), apps.Operator, plain, ofCampaign)} {
		if !errors.Is(err, client.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	}
}

func TestReloadWithdrawsASecretFromWhoeverHasLoggedIn(t *testing.T) {
	s, _ := newSet(t)
	shop, news, wall, changed := s.Get("shop"), s.Get("news"), s.Get("wall"), s.Changed()
	s.Reload(parse(t, "apps: {shop: {secret: another}, news: {secret: news-secret, from: News}}"))
	select {
	case <-changed:
	default:
		t.Error("the reload was not told")
	}
	if s.Renew(shop) != nil || s.Renew(wall) != nil {
		t.Error("a withdrawn login lasts")
	}
	job := message.Job{To: "+77015550101", Text: "Hi"}
	if _, refusal := s.Check(shop, job); refusal == nil {
		t.Error("a withdrawn login may send")
	}
	if j, refusal := s.Check(news, job); refusal != nil || j.From != "News" {
		t.Errorf("a login that lasts has its old settings: %+v, %v", j, refusal)
	}
}
