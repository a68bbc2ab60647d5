package e2e

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func slowBackup(t *testing.T, opts smscsim.Options, settings string) (u *user, first, second *apptest.SMSC) {
	first, second = apptest.NewSMSC(t, smscsim.Options{}), apptest.NewSMSC(t, opts)
	r := apptest.Start(t, pair, first.YAML(""), second.YAML(settings))
	bound(t, r, 2)
	takeDown(t, r, first)
	apptest.Eventually(t, "the pool knows of the outage", func() bool { return metric(t, r, "smsq_binds") == 1 })
	return newUser(t, r.NATSURL()), first, second
}

func TestSlowBackupTakesOnlyWhatItCanSendSoon(t *testing.T) {
	natstest.TakesLong(t)
	t.Parallel()
	u, first, _ := slowBackup(t, smscsim.Options{}, "rate: 2")
	ids := u.sendMany(300, message.Job{ID: "job"})
	u.send(message.Job{ID: "code", Priority: message.Urgent})
	equal(t, "the urgent job's provider", u.delivered("code").Provider, "second")
	first.AcceptBinds()
	u.delivered(ids...)
	moved := 0
	for _, id := range ids {
		if u.reaches(id, message.Queued).Provider == "second" {
			moved++
		}
	}
	if moved == 0 || moved > 100 {
		t.Errorf("%d of %d jobs went to a backup that sends 2 a second", moved, len(ids))
	}
}

// Urgent jobs all move, and a backup without a rate may be slow all the same.
func TestFirstProviderGetsBackWhatWaitsAtTheBackup(t *testing.T) {
	natstest.TakesLong(t)
	t.Parallel()
	for name, c := range map[string]struct {
		backup   smscsim.Options
		settings string
		priority message.Priority
	}{
		"urgent jobs": {smscsim.Options{}, "rate: 1", message.Urgent},
		"a slow link": {smscsim.Options{Latency: time.Second}, "window: 1", message.Normal},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u, first, second := slowBackup(t, c.backup, c.settings)
			ids := u.sendMany(200, message.Job{ID: "job", Priority: c.priority})
			equal(t, "the last job's provider", u.reaches(ids[199], message.Queued).Provider, "second")
			first.AcceptBinds()
			u.delivered(ids...) // the backup alone would take longer than a test waits
			equal(t, "submits", len(first.Accepted())+len(second.Accepted()), len(ids))
		})
	}
}
