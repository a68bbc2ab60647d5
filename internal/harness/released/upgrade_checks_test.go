//go:build released && linux

package released

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/smsq-io/smsq/message"
)

// checkCarriedOn takes what the release left to its end, under today's binary.
func (u *upgrade) checkCarriedOn() {
	u.repeatIDs()
	u.report(working, u.before[u.awaiting].ProviderIDs[0], message.Undelivered)
	for _, id := range u.before[u.awaitingParts].ProviderIDs[1:] {
		u.report(working, id, message.Delivered)
	}
	u.checkOptOut()
	u.checkTimers()
	u.checkPauseAndResume() // after the timers, so that a lost pause has had time to show

	ended := map[*leftover]message.Timeline{}
	for o := range u.before {
		ended[o] = u.await(o.ID, o.ends)
	}
	u.durable.readRest()
	for o, timeline := range ended {
		u.checkEvents(o, timeline)
		u.checkSubmits(o)
		u.checkPost(o)
	}
	u.checkDeadLetter()
}

// repeatIDs sends every job again. checkEvents and checkSubmits see any effect.
func (u *upgrade) repeatIDs() {
	for o := range u.before {
		// Without a Nats-Msg-Id, it is smsq that has to remember the id, and not the stream.
		_, err := u.js.Publish(u.t.Context(), "sms.send", []byte(asJSON(o.Job)))
		must(u.t, err)
	}
	u.awaitMetric(u.replica, "smsq_repeated_jobs_total", float64(len(u.before)))
}

func (u *upgrade) checkOptOut() {
	if listed := u.optOuts(); !slices.Equal(listed, []string{u.optedOut.To}) {
		u.t.Errorf("the opt-out list is %q, want %s", listed, u.optedOut.To)
	}
	job := u.optedOut.Job
	job.ID = "opted-out-again"
	u.send(job)
	if cause := u.await(job.ID, message.Rejected).Error; cause == nil || cause.Reason != message.ReasonOptedOut {
		u.t.Errorf("a job to a listed number was rejected with %v", cause)
	}
}

func (u *upgrade) checkTimers() {
	for o, due := range map[*leftover]time.Time{u.scheduled: u.before[u.scheduled].SendAt, u.retryOnTimer: u.before[u.retryOnTimer].RetryAt} {
		u.await(o.ID, o.ends)
		for _, p := range u.sent.of(o.Job) {
			if due.IsZero() || p.at.Before(due) {
				u.t.Errorf("job %s was due at %v, and went out at %v", o.ID, due, p.at)
			}
		}
	}
}

func (u *upgrade) checkPauseAndResume() {
	for _, o := range []*leftover{u.queued, u.retryInQueue, u.halfSent, u.afterOrphan} {
		u.await(o.ID, o.left)
	}
	for _, provider := range []string{paused, eager} {
		if state := u.provider(provider).State; state != "paused" {
			u.t.Errorf("provider %s is %q, want paused", provider, state)
		}
		u.operate("providers", "resume", provider)
	}
}

func (u *upgrade) checkEvents(o *leftover, timeline message.Timeline) {
	history, old := timeline.History, u.before[o].History
	if len(history) < len(old) || len(old) > 0 && asJSON(history[:len(old)]) != asJSON(old) {
		u.t.Errorf("job %s has the events\n%s\nwhich do not start with the release's\n%s", o.ID, asJSON(history), asJSON(old))
	}
	if first := slices.IndexFunc(history, func(e message.Event) bool { return e.Final }); first != len(history)-1 {
		u.t.Errorf("job %s does not end in its only final event: %s", o.ID, asJSON(history))
	}
	if e := timeline.Event; e.PossibleDuplicate || e.To != o.To || e.Tag != o.Tag || string(e.Metadata) != string(o.Metadata) {
		u.t.Errorf("job %s ends in %s", asJSON(o.Job), asJSON(e))
	}
	if read := u.durable.events[o.ID]; asJSON(read) != asJSON(history) {
		u.t.Errorf("of job %s the durable consumer read\n%s\nwant\n%s", o.ID, asJSON(read), asJSON(history))
	}
}

func (u *upgrade) checkSubmits(o *leftover) {
	if o.ends == message.Delivered || o.ends == message.Undelivered {
		u.sent.checkSentOnce(u.t, o.Job)
	} else if n := len(u.sent.of(o.Job)); n > 0 {
		u.t.Errorf("job %s is %s, but %d parts went out", o.ID, o.ends, n)
	}
}

func (u *upgrade) checkPost(o *leftover) {
	var refused, taken post
	u.until("the post about job "+o.ID, func() bool {
		refused, taken = u.endpoint.about(o.ID)
		return taken != post{}
	})
	// A receiver knows a repeat by its Webhook-Id.
	if taken.status != o.ends || refused != (post{}) && refused != taken {
		u.t.Errorf("job %s is %s; the webhook refused %+v and then took %+v", o.ID, o.ends, refused, taken)
	}
}

func (u *upgrade) checkDeadLetter() {
	type letter struct {
		ID, Status string
		Job        struct{ Text string }
	}
	want := letter{ID: u.dead.ID, Status: "failed"}
	want.Job.Text = u.dead.Text
	if letters := oldCLI[letter](u.world, 0, "replay", "--text"); !slices.Equal(letters, []letter{want}) {
		u.t.Errorf("the dead letters are %+v, want %+v", letters, want)
	}
	u.operate("replay", u.dead.ID)
	u.await(u.dead.ID+"~replay1", message.Delivered)
	u.sent.checkSentOnce(u.t, u.dead.Job)
}

// checkInbound finds the subscriber's message that was in the outbox.
func (u *upgrade) checkInbound() {
	stream, err := u.js.Stream(u.t.Context(), "SMS_INBOUND")
	must(u.t, err)
	stored, err := stream.GetLastMsgForSubject(u.t.Context(), "sms.inbound."+working)
	must(u.t, err)
	var inbound message.Inbound
	must(u.t, json.Unmarshal(stored.Data, &inbound))
	if inbound.Text != inboundText {
		u.t.Errorf("the inbound message is %s, want the text %q", stored.Data, inboundText)
	}
}
