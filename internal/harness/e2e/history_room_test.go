package e2e

import (
	"crypto/rand"
	"fmt"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// incompressible returns metadata of about so many bytes.
func incompressible(bytes int) []byte {
	var text []byte
	for len(text) < bytes {
		text = append(text, rand.Text()...)
	}
	return fmt.Appendf(nil, `{"x":%q}`, text)
}

func TestCampaignOutgrowsTheHistory(t *testing.T) {
	u, r, bad := troubled(t, smscsim.Options{})
	takeDown(t, r, bad)
	for i := 0; u.stream("SMS_HISTORY").Bytes < 960<<10; i++ { // of 1,280 KiB
		u.delivered(pour(t, r, 4, message.Job{ID: fmt.Sprint("old", i, "-"), Metadata: incompressible(3500)})...)
	}
	// The keeper cannot refuse what comes faster than it looks, which a pause makes certain.
	_, err := u.js.PauseConsumer(t.Context(), "SMS_JOBS", "intake", time.Now().Add(time.Hour))
	check(t, err)
	var ids []string
	for err == nil {
		job := message.Job{ID: fmt.Sprint("job", len(ids)), To: number, Text: "x", Provider: "bad", Metadata: incompressible(3500)}
		if _, err = r.Client.Send(t.Context(), job); err == nil {
			ids = append(ids, job.ID)
		}
	}
	u.express("code1")
	apptest.Eventually(t, "ordinary jobs are refused", func() bool { return r.Logs.FilterMessageSnippet("history is full").Len() > 0 })
	u.express("code2")

	_, err = u.js.ResumeConsumer(t.Context(), "SMS_JOBS", "intake")
	check(t, err)
	bad.AcceptBinds()
	last := u.delivered(ids...)
	apptest.Eventually(t, "the history has the last event", func() bool { return u.stream("SMS_HISTORY").LastTime.After(last.At) })
	t.Log(len(ids), u.stream("SMS_HISTORY").Bytes>>10)
}

func TestLongestRetentionHolds(t *testing.T) {
	t.Parallel()
	server, smsc := newNATS(t), apptest.NewSMSC(t, smscsim.Options{})
	const file = "retention: %s\nnats: {url: %s, keep_events: 1s}\n" + acme
	long, short := apptest.Start(t, file, "72h", server.url(), smsc.YAML("")), apptest.Start(t, file, "1s", server.url(), smsc.YAML(""))
	u := newUser(t, server.url())
	u.send(message.Job{ID: "job"})
	u.delivered("job")
	u.drained("SMS_STATUS")
	for repeats := 1.0; metric(t, short, "smsq_repeated_jobs_total") == 0; repeats++ {
		u.publish("sms.send", `{"id":"job","to":%q,"text":"Again"}`, number)
		apptest.Eventually(t, "the repeat is dropped", func() bool {
			return metric(t, short, "smsq_repeated_jobs_total")+metric(t, long, "smsq_repeated_jobs_total") == repeats
		})
	}
	equal(t, "submits", len(smsc.Accepted()), 1)
}
