package dlr

import (
	"fmt"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

type statuses = map[string]message.Status

const (
	delivered   = message.Delivered
	undelivered = message.Undelivered
	open        = message.Submitted
)

func TestPlainReceiptTakesNoStream(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("a", anna, "00A7")
	r.report("a7", anna, delivered)
	r.expect(statuses{"a": delivered})
	stream, err := r.store.JetStream().Stream(t.Context(), "SMS_RECEIPTS")
	if r.must(err); stream.CachedInfo().State.LastSeq != 0 {
		t.Error("the receipt went through the stream")
	}
}

func TestRestartedSMSCEndsOnlyItsNewJobs(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("lost", anna, "1")
	r.submit("lost long", anna, "2", "3", "4")
	r.Break("acme")

	r.submit("late", boris, "1")
	r.report("1", boris, undelivered)
	early := r.claim("early", boris, 3)
	for _, id := range []string{"4", "2", "3"} {
		r.report(id, boris, delivered)
	}
	r.applied()
	r.accept(early, "2", "3", "4")
	r.expect(statuses{"lost": open, "lost long": open, "late": undelivered, "early": delivered})

	// The earlier jobs can still get receipts of their own.
	for _, id := range []string{"1", "2", "3", "4"} {
		r.report(id, anna, delivered)
	}
	r.expect(statuses{"lost": delivered, "lost long": delivered})
}

func TestEarlyReceiptWithoutANumberWaitsOutARestart(t *testing.T) {
	natstest.TakesLong(t)
	r := newRig(t).replica("acme", "receipt_timeout: 8s")
	r.submit("lost", anna, "1")
	r.applied()
	r.Break("acme")
	fresh := r.claim("new", boris, 1)
	r.report("1", "", delivered)
	r.accept(fresh, "1")
	r.awaitEnd("lost")
	r.awaitEnd("new")
	r.expect(statuses{"lost": message.Unknown, "new": message.Unknown})
	if n := value(r.metrics.Receipts.WithLabelValues("acme", ambiguous)); n != 1 {
		t.Errorf("%v receipts were counted as ambiguous, want 1", n)
	}
	letters, _, err := r.store.Dead.Page(t.Context(), 0, 10)
	texts := map[string]string{}
	for _, l := range letters {
		texts[l.Job.ID] = l.Job.Text
	}
	if r.must(err); len(texts) != 2 || texts["lost"] == "" || texts["new"] == "" {
		t.Errorf("want two dead letters with their texts, got %+v", letters)
	}
	r.until("the parts are gone", func() bool {
		parts, err := r.store.Parts.Page(t.Context(), 0, 1)
		return err == nil && len(parts) == 0
	})
}

func TestReceiptFromBeforeTheClaimIsNotTheJobs(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("done", anna, "1")
	for _, id := range []string{"1", "1", "2"} { // its own, a repeat and an orphan
		r.report(id, "", delivered)
	}
	r.applied()
	r.submit("after the repeat", anna, "1")
	r.submit("after the orphan", anna, "2")
	r.expect(statuses{"done": delivered, "after the repeat": open, "after the orphan": open})
	r.report("1", "", undelivered)
	r.report("2", "", undelivered)
	r.expect(statuses{"after the repeat": undelivered, "after the orphan": undelivered})
}

func TestPartOfAnEndedJobIsStillOwedItsReceipt(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("lost", anna, "1")
	r.submit("long", boris, "1", "2", "3")
	r.report("2", "", undelivered)
	r.expect(statuses{"long": undelivered})
	r.report("1", "", delivered)
	r.report("3", "", delivered)
	r.applied()
	r.submit("next", anna, "3")
	r.expect(statuses{"lost": open, "next": open})
	r.report("3", "", undelivered)
	r.expect(statuses{"next": undelivered})
}

func TestPartThatHadItsReceiptMakesWayForTheNextJob(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("long", boris, "1", "2")
	r.submit("next", anna, "1")
	r.report("1", boris, delivered)
	r.report("1", "", undelivered)
	r.expect(statuses{"long": open, "next": undelivered})
}

func TestRepeatedReceiptLeavesThePartAsItWas(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("done", anna, "1")
	r.report("1", "", undelivered)
	r.report("1", "", undelivered)
	r.applied()
	r.submit("next", anna, "1")
	r.report("1", "", delivered)
	r.expect(statuses{"done": undelivered, "next": delivered})
}

func TestIDsThatDifferInCase(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("a", anna, "aB3x")
	r.submit("b", anna, "Ab3X")
	r.report("aB3x", "", delivered)
	r.report("aB3x", "", delivered)
	r.expect(statuses{"a": delivered, "b": open})
	r.report("Ab3X", "", undelivered)
	r.expect(statuses{"b": undelivered})
}

func TestIDThatAnotherReplicaGotTooLeavesTheCache(t *testing.T) {
	rig := newRig(t)
	here, there := rig.replica("acme", ""), rig.replica("acme", "")
	here.submit("a", anna, "7")
	there.submit("b", boris, "7")
	rig.until("the word has come", func() bool {
		here.recent.mu.Lock()
		defer here.recent.mu.Unlock()
		return here.recent.get(store.Place{Provider: "acme", Key: "7"}).shared
	})
	here.report("7", "", delivered)
	here.expect(statuses{"a": open, "b": open})
}

func TestReplicaWithoutTheProviderLosesNoReceipt(t *testing.T) {
	rig := newRig(t)
	with, without := rig.replica("acme", ""), rig.replica("", "")
	rig.until("both know of the provider", func() bool { return without.opts.Pool.View().Wanted("acme") })
	want := statuses{}
	for n := range 40 {
		id := fmt.Sprintf("%08X", 0xA0+n)
		with.submit(id, anna, id)
		rig.must(without.Receive(t.Context(), "acme", message.Receipt{ProviderID: id, Status: delivered}))
		want[id] = delivered
	}
	with.expect(want)
}

func TestRenamedProviderHasItsOldReceipts(t *testing.T) {
	rig := newRig(t)
	before := rig.replica("old", "")
	before.submit("short", anna, "01")
	before.submit("long", anna, "02", "03")
	before.report("02", anna, delivered)
	after := rig.replica("new", "formerly: old")
	after.report("01", anna, undelivered)
	after.report("03", anna, delivered)

	// While both names are in use, a receipt may come on the other's bind.
	after.submit("newer", anna, "04")
	rig.until("the old name's replica knows the new one", func() bool { return before.opts.Pool.View().Heir("old") == "new" })
	before.report("04", anna, delivered)
	after.expect(statuses{"short": undelivered, "long": delivered, "newer": delivered})
}

func TestEarlierJobOutlivesTheReviewOfALaterOne(t *testing.T) {
	r := newRig(t).replica("acme", "")
	r.submit("a", anna, "7")
	r.submit("b", boris, "7")
	r.report("7", boris, delivered)
	r.applied()
	r.sweep()
	r.report("7", anna, undelivered)
	r.expect(statuses{"a": undelivered, "b": delivered})
}

func TestReceiptThatIsHereFirstSavesThePartOnlyInAnEmptyPlace(t *testing.T) {
	r := newRig(t).replica("acme", "")
	other := r.replica("acme", "")
	other.submit("earlier", anna, "2")
	for id, want := range map[string]message.Status{"1": delivered, "2": open} {
		ticket, result := r.claim(id, anna, 1), &providers.Result{ID: id}
		recorded := r.Announce(r.provider, result)
		received := make(chan error)
		go func() { received <- r.Receive(t.Context(), "acme", message.Receipt{ProviderID: id, Status: delivered}) }()
		r.until("the receipt waits", func() bool {
			r.recent.mu.Lock()
			defer r.recent.mu.Unlock()
			return r.recent.get(store.Place{Provider: "acme", Key: id}).heard != nil
		})
		r.record(ticket, result)
		recorded()
		r.must(<-received)
		r.expect(statuses{id: want, "earlier": open})
	}
	if part, err := r.store.Parts.Read(t.Context(), store.Place{Provider: "acme", Key: "1"}); err != nil || part.Seq != 0 {
		t.Errorf("a part is stored: %+v, %v", part, err)
	}
}
