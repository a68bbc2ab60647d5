package dlr

import (
	"testing"

	"github.com/smsq-io/smsq/internal/state/store"
)

func TestPartsThatShareAnIDTakeAReceiptEach(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("fails", anna, "1", "1")
	r.submit("arrives", anna, "2", "2", "2")
	r.submit("spelt", anna, "qz", "QZ")
	r.submit("mixed", anna, "aB", "Ab")
	early := r.claim("early", anna, 2)
	for _, id := range []string{"1", "2", "2", "qz", "qz", "aB", "3"} {
		r.report(id, "", delivered)
	}
	r.report("3", "", undelivered)
	r.expect(statuses{"fails": open, "arrives": open, "spelt": open, "mixed": open})
	r.accept(early, "3", "3")
	r.report("2", "", delivered)
	for _, id := range []string{"1", "QZ", "Ab"} {
		r.report(id, "", undelivered)
	}
	r.expect(statuses{"fails": undelivered, "arrives": delivered, "spelt": undelivered, "mixed": undelivered, "early": undelivered})
}

func TestOneReceiptForPartsThatShareAnID(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{"is expected": "receipts_per: message", "does in the end": "receipt_timeout: 1s"} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t).replica("acme", settings)
			ticket := r.claim("long", anna, 2)
			r.report("1", anna, delivered)
			r.applied()
			r.accept(ticket, "1", "1")
			r.awaitEnd("long")
			r.expect(statuses{"long": delivered})
		})
	}
}

func TestRedeliveredReceiptCountsOnce(t *testing.T) {
	part, h := store.Part{Sent: store.Sent{ID: "7", More: "\n7"}}, receipt("7", "", "")
	h.Receipt.Status, h.Arrival.Seq = delivered, 1
	if !take(&part, h) || take(&part, h) || part.Reported() {
		t.Errorf("one receipt was counted as %+v", part.Counted)
	}
	if h.Arrival.Seq++; !take(&part, h) || !part.Reported() {
		t.Errorf("two of one millisecond were counted as %+v", part.Counted)
	}
}
