package dlr

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
)

func subscriber(n int) string { return fmt.Sprintf("+7702555%04d", n) }

// crowd has more jobs wait under the id 0 than a part lists. Each is named after its number.
func (r replica) crowd() {
	r.t.Helper()
	for n := range maxOpen + 1 {
		r.submit(subscriber(n), subscriber(n), "0")
	}
}

// sweep removes all parts that a review can do without.
func (r replica) sweep() {
	r.t.Helper()
	review, err := r.newReview(r.ledger()), error(nil)
	review.stream, err = r.store.Parts.Extent(r.t.Context())
	r.must(errors.Join(err, review.scan(r.t.Context(), time.Now().Add(time.Hour))))
	var all []*needed
	for i := range review.needed {
		all = append(all, &review.needed[i])
	}
	r.must(review.read(r.t.Context(), all, func(page []store.Glimpse, of []*needed) error { return review.carry(r.t.Context(), page, of) }))
	r.must(r.store.Parts.DropThrough(r.t.Context(), review.scanned))
}

func TestOneIDForAllIsToldApartByNumber(t *testing.T) {
	const jobs, window = 300, 20
	rig := newRig(t)
	replicas := []replica{rig.replica("acme", ""), rig.replica("acme", "")}
	var wg sync.WaitGroup
	for first := range window {
		wg.Go(func() {
			for n := first; n < jobs; n += window {
				replicas[n%2].submit(subscriber(n), subscriber(n), "0")
			}
		})
	}
	wg.Wait()
	r, want := replicas[0], statuses{}
	for n := range jobs {
		want[subscriber(n)] = []message.Status{delivered, undelivered}[n%2]
		h := message.Receipt{ProviderID: "0", To: "8" + subscriber(n)[2:], Status: want[subscriber(n)]}
		r.must(r.store.Receipts.Add(t.Context(), "acme", store.Heard{Receipt: h}))
	}
	r.expect(want)
	parts, err := r.store.Parts.Extent(t.Context())
	if r.must(err); parts.Last > 3*jobs || parts.Bytes > 2000*jobs {
		t.Errorf("%d jobs took %d writes and %d bytes", jobs, parts.Last, parts.Bytes)
	}
}

func TestReceiptsThatOvertakeTheirSubmitsMakeNoJam(t *testing.T) {
	const jobs, window = 200, 20
	r, want := newRig(t).replica("acme", ""), statuses{}
	var wg sync.WaitGroup
	for first := range window {
		wg.Go(func() {
			for n := first; n < jobs; n += window {
				ticket := r.claim(subscriber(n), subscriber(n), 1)
				r.report("0", subscriber(n), delivered)
				r.accept(ticket, "0")
			}
		})
	}
	for n := range jobs {
		want[subscriber(n)] = delivered
	}
	wg.Wait()
	r.expect(want)
}

func TestEarlyReceiptsOutlastASlowRecordOfTheirSubmits(t *testing.T) {
	natstest.TakesLong(t)
	r, want := newRig(t).replica("acme", ""), statuses{}
	var tickets []*job.Ticket
	for n := range maxUnmatched + 3 {
		tickets, want[subscriber(n)] = append(tickets, r.claim(subscriber(n), subscriber(n), 1)), delivered
		r.report("0", subscriber(n), delivered)
	}
	time.Sleep(2 * recordGrace)
	for _, ticket := range tickets {
		r.accept(ticket, "0")
	}
	r.expect(want)
}

func TestCrowdedIDEndsOnlyTheJobThatIsNamed(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.crowd()
	r.submit("first", anna, "0")
	r.submit("second", anna, "0")
	r.submit("alike", "+77775550102", "0")
	r.submit("named", boris, "0")
	r.report("0", "", delivered)
	r.report("0", anna, delivered)
	r.must(r.Receive(t.Context(), "acme", message.Receipt{ProviderID: "0", To: "Acme", From: boris, Status: undelivered}))
	r.expect(statuses{subscriber(0): open, subscriber(maxOpen): open, "first": open, "second": open, "alike": open, "named": undelivered})

	r.submit("again", boris, "0")
	r.report("0", boris, delivered)
	r.expect(statuses{"again": delivered})
}

func TestOneIDAndOneNumberForAllEndsNone(t *testing.T) {
	r := newRig(t).replica("acme", "")
	want := statuses{}
	for n := range 10 * maxOpen {
		r.submit(fmt.Sprint(n), anna, "0")
		want[fmt.Sprint(n)] = open
	}
	r.submit("other", boris, "0")
	r.report("0", anna, delivered)
	r.report("0", boris, delivered)
	want["other"] = delivered
	r.expect(want)
	if list, err := r.store.Parts.Read(t.Context(), listPlace(store.Place{Provider: "acme", Key: "0"}, anna)); err != nil || len(list.Earlier) > maxOpen {
		t.Errorf("%d submits are listed (%v)", len(list.Earlier), err)
	}
}

func TestEarlyReceiptsFindTheirJobsInACrowd(t *testing.T) {
	r := newRig(t).replica("acme", "")
	before, after := r.claim("before", anna, 1), r.claim("after", boris, 1)
	r.report("0", anna, delivered)
	r.applied()
	r.crowd()
	r.report("0", boris, undelivered)
	r.applied()
	r.accept(before, "0")
	r.accept(after, "0")
	r.expect(statuses{"before": delivered, "after": undelivered, subscriber(0): open})
}

func TestCrowdOutlivesAReview(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.crowd()
	r.submit("long", anna, "0", "0")
	r.report("0", anna, delivered)
	r.report("0", anna, undelivered)
	r.expect(statuses{"long": undelivered})
	r.sweep()
	r.submit("next", anna, "0")
	r.report("0", "", undelivered)
	r.report("0", anna, delivered)
	r.report("0", subscriber(0), delivered)
	r.expect(statuses{"next": delivered, subscriber(0): delivered, subscriber(1): open})
}
