//go:build debian

package page_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

const (
	token, watchKey = "0123456789abcdef0123", "watch-0123456789abcdef"
	// markup would break out of a path, a query, an attribute and a text.
	markup = `../<b id="x">a&amp;b</b><img src=x> #1?%2F+`
	// The simulator delivers to reachable and not to absent.
	reachable, absent = "+77015550101", "+77019990001"
)

// site is a replica with the provider acme, two apps and a watch key, and a tab for its page.
type site struct {
	tab
	*apptest.Replica
	smsc *apptest.SMSC
	pool admin.Client
}

func newSite(t *testing.T) site {
	t.Parallel()
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	r := apptest.Start(t, `
default_region: KZ
http: {token: %s}
opt_out: {words: [STOP]}
providers: {acme: %s}
apps:
  shop: {secret: shop-0123456789abcdef}
  bank: {secret: bank-0123456789abcdef}
  desk: {secret: %s, can: [watch]}`, token, smsc.YAML("rate: 500"), watchKey)
	return site{newTab(t), r, smsc, admin.NewClient(r.Conn, subject.Default)}
}

// open loads the page with a secret, at a link.
func (s site) open(secret, link string) {
	s.t.Helper()
	s.do(chromedp.Navigate("about:blank"), chromedp.Navigate(strings.Replace(s.HTTPURL(), "//", "//someone:"+secret+"@", 1)+"/"+link))
	s.counts(".view", 1)
}

// send sends jobs in order, and returns once the log has them all as ended or scheduled.
func (s site) send(jobs ...message.Job) {
	s.t.Helper()
	for i := range jobs {
		jobs[i].To, jobs[i].Text = cmp.Or(jobs[i].To, reachable), cmp.Or(jobs[i].Text, "Hi")
	}
	before := s.settled()
	for _, err := range s.Client.SendAll(s.t.Context(), slices.Values(jobs)) {
		check(s.t, err)
	}
	apptest.Eventually(s.t, "the log has the jobs", func() bool { return s.settled() >= before+int64(len(jobs)) })
}

func (s site) settled() (n int64) {
	traffic, _ := s.pool.Traffic(s.t.Context(), time.Hour) // it fails until there is an index
	for _, flow := range traffic.Flows {
		n += flow.Total - flow.Open + flow.Statuses[message.Scheduled]
	}
	return n
}

// write has a subscriber send a text, and returns once it can be found.
func (s site) write(from, text string) {
	s.t.Helper()
	check(s.t, s.smsc.Inject(smscsim.Inbound{From: from[1:], To: "2320", Text: text}))
	apptest.Eventually(s.t, "the text is stored", func() bool {
		page, _ := s.Client.InboundPage(s.t.Context(), message.InboundQuery{From: from})
		return len(page.Messages) > 0 && page.Messages[0].Text == text
	})
}

// late makes a job a dead letter, and later one that waits.
func late() time.Time  { return time.Now().Add(-time.Hour) }
func later() time.Time { return time.Now().Add(time.Hour) }
