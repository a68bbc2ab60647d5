package dlr

import (
	"testing"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

func TestInterimReceiptIsFoundAndEndsNothing(t *testing.T) {
	r := newRig(t).replica("acme", "")
	for ref, id := range map[string]string{"a1": "7", "b2": "b2"} {
		ticket := r.claim(ref, "+77015550101", 1)
		r.must(r.Receive(t.Context(), "acme", message.Receipt{ProviderID: id, Ref: ref, Status: message.Pending}))
		r.applied()
		result, found, err := r.Find(t.Context(), "acme", ref, 1)
		if err != nil || !found || result != (providers.Result{ID: id}) {
			t.Fatalf("Find(%s) = %+v, %v, %v", ref, result, found, err)
		}
		r.record(ticket, &result)
		r.expect(map[string]message.Status{ref: message.Submitted})
		r.report(id, "", message.Delivered)
		r.expect(map[string]message.Status{ref: message.Delivered})
	}
}

func TestOnePartDoesNotDeliverAJobWhoseAnswerWasLost(t *testing.T) {
	r := newRig(t).replica("acme", "")
	described := account{Provider: &config.Provider{}}
	described.Response.ID = "parts.id"
	for ref, id := range map[string]string{"a1": "7", "b2": "b2"} {
		ticket := r.claim(ref, "+77015550101", 1)
		r.report(id, "", message.Delivered)
		r.applied()
		r.record(ticket, new(described.lostAnswer(id, ref, 2)))
		r.expect(map[string]message.Status{ref: message.Submitted})
	}
	r.report("b2", "", message.Undelivered)
	r.expect(map[string]message.Status{"b2": message.Undelivered})

	described.ReceiptsPer = "message"
	if got := described.lostAnswer("b2", "b2", 2); got != (providers.Result{ID: "b2"}) {
		t.Errorf("with one receipt a message: %+v", got)
	}
}
