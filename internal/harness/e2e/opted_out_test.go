package e2e

import (
	"fmt"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/kcellsim"
	"github.com/smsq-io/smsq/message"
)

func TestProviderSaysThatANumberHasOptedOut(t *testing.T) {
	t.Parallel()
	for name, optOut := range map[string]string{"with opt_out": "opt_out: {words: [STOP]}", "without": ""} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var v vendor
			v.serve(t, kcellsim.New(kcellsim.Options{}))
			r := apptest.Start(t, "%s\n%s", optOut, v.yaml("kcell", kcellsim.Path, "poll_interval: 1h, errors: {2002: {reason: opted_out}}"))
			u := newUser(t, r.NATSURL())

			const refused = "+77019990002"
			u.send(message.Job{ID: "refusal", To: refused})
			u.ends("refusal", message.Failed, message.ReasonOptedOut)
			u.send(message.Job{ID: "receipt"})
			u.publish("sms.dlr.web", `{"provider_id": %q, "status": "undelivered", "reason": "opted_out"}`,
				u.reaches("receipt", message.Submitted).ProviderIDs[0])
			u.ends("receipt", message.Undelivered, message.ReasonOptedOut)

			for i, to := range []string{refused, number} {
				id := fmt.Sprint("next-", i)
				if u.send(message.Job{ID: id, To: to}); optOut == "" {
					u.reaches(id, message.Sending)
				} else {
					u.ends(id, message.Rejected, message.ReasonOptedOut)
				}
			}
		})
	}
}
