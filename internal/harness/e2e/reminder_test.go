package e2e

import (
	"errors"
	"testing"
	"time"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestLogKeepsOpenJobsBeyondTheRetention(t *testing.T) {
	t.Parallel()
	r := apptest.Start(t, "retention: 2s\nproviders: {acme: %s}", apptest.NewSMSC(t, smscsim.Options{}).YAML(""))
	u, ctx := newUser(t, r.NATSURL()), apptest.Context(t)
	u.send(message.Job{ID: "open", Campaign: "later", SendAt: time.Now().Add(time.Hour)})
	u.send(message.Job{ID: "done", Campaign: "now"})
	u.delivered("done")
	apptest.Eventually(t, "the log has both", func() bool { return u.stream("SMS_HISTORY").LastSeq > 0 })
	apptest.Eventually(t, "only the open job is left", func() bool {
		_, gone := r.Client.Campaign(ctx, "now")
		later, _ := r.Client.Campaign(ctx, "later")
		page, _ := r.Client.MessagePage(ctx, message.Query{To: number})
		return u.stream("SMS_HISTORY").FirstSeq > 2 && errors.Is(gone, client.ErrNotFound) &&
			later.Total == 1 && later.Open == 1 && len(page.Messages) == 1 && page.Messages[0].ID == "open"
	})
	equal(t, "history", timeline(t, r, "open"), "scheduled")
}
