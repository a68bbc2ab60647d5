package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/sim/kcellsim"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestRenamedProviderKeepsItsJobs(t *testing.T) {
	natstest.TakesLong(t)
	t.Parallel()
	var renamed atomic.Bool
	smsc := apptest.NewSMSC(t, smscsim.Options{ResponseID: "%020X", Script: func(s smscsim.Submit, v *smscsim.Verdict) {
		switch {
		case renamed.Load():
		case s.Part == 2:
			v.Status = 0x08
		case s.Text == "submitted":
			v.Receipts[0].Delay = 3 * time.Second
		}
	}})
	const retries = "retry: {initial: 200ms, max: 200ms, max_attempts: 1000}"
	server := newNATS(t)
	before := server.replica("providers: {old: %s}", smsc.YAML(retries))
	u := newUser(t, server.url())
	u.send(message.Job{ID: "half sent", Text: long})
	u.send(message.Job{ID: "submitted"})
	u.send(message.Job{ID: "scheduled", Provider: "old", SendAt: time.Now().Add(3 * time.Second)})
	u.reaches("half sent", message.Retrying)
	u.reaches("submitted", message.Submitted)
	takeDown(t, before, smsc)
	u.send(message.Job{ID: "queued", Provider: "old"})
	u.reaches("queued", message.Queued)
	before.Stop()

	renamed.Store(true)
	smsc.AcceptBinds()
	server.replica("providers: {new: %s}", smsc.YAML(retries+", formerly: old"))
	u.send(message.Job{ID: "by the old name", Provider: "old"})
	u.delivered("submitted")
	for _, id := range []string{"half sent", "scheduled", "queued", "by the old name"} {
		equal(t, id+"'s provider", u.delivered(id).Provider, "new")
	}
	equal(t, "submits", len(smsc.Accepted()), 7)
}

func TestRenamedProviderKeepsItsHook(t *testing.T) {
	t.Parallel()
	var v vendor
	v.serve(t, kcellsim.New(kcellsim.Options{}))
	file := v.yaml("kcell", kcellsim.Path, "hook_token: "+hookToken+", poll_interval: 1h")
	r := apptest.Start(t, "%s", file)
	u := newUser(t, r.NATSURL())
	u.send(message.Job{ID: "job"})
	id := u.reaches("job", message.Submitted).ProviderIDs[0]
	check(t, r.Reload(t.Context(), apptest.Config(t, "%s", strings.Replace(file, "web: {", "kz: {formerly: [web], ", 1))))
	status, _ := request(t, http.MethodPost, r.HooksURL()+"/hooks/web/"+hookToken,
		fmt.Sprintf(`{"delivery_report": [{"message_id": %q, "status": "D", "error_code": 0}]}`, id))
	equal(t, "status", status, http.StatusNoContent)
	u.delivered("job")
}
