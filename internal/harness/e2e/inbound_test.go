package e2e

import (
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

func TestLongInboundIsJoinedAcrossReplicas(t *testing.T) {
	t.Parallel()
	server := newNATS(t)
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	a, b := server.replica(acme, smsc.YAML("connections: 2")), server.replica(acme, smsc.YAML("connections: 2"))
	bound(t, a, 1)
	bound(t, b, 1)
	u := newUser(t, server.url())
	inject := func(in smscsim.Inbound, parts ...int) {
		for i, part := range parts {
			in.From, in.To, in.Parts, in.Bind = number[1:], "5555", []int{part}, 1+i%2
			check(t, smsc.Inject(in))
		}
		apptest.Eventually(t, "the parts are acknowledged", func() bool { return smsc.Stats().Unacknowledged == 0 })
	}
	for i, concat := range []smscsim.Concat{smscsim.UDH8, smscsim.UDH16, smscsim.SAR} {
		in := smscsim.Inbound{Text: long, Concat: concat, Reference: uint16(i + 1)}
		inject(in, 3, 1, 2, 2)
		inject(in, 1)
	}
	// The same reference again, for another text.
	other := strings.Repeat("г", 150)
	inject(smscsim.Inbound{Text: other, Reference: 1}, 1, 2, 3)

	equal(t, "stored messages", u.stream("SMS_INBOUND").Msgs, 4)
	for i, in := range received[message.Inbound](u, "sms.inbound.acme", 4) {
		want := message.Inbound{ID: in.ID, Provider: "acme", From: number, To: "5555", Text: long, At: in.At}
		if i == 3 {
			want.Text = other
		}
		equal(t, "message", in, want)
	}
}

func TestIncompleteInboundIsReleasedAndMarked(t *testing.T) {
	t.Parallel()
	u, r, smsc := simple(t, smscsim.Options{}, "inbound_timeout: 2s")
	bound(t, r, 1)
	check(t, smsc.Inject(smscsim.Inbound{From: number[1:], To: "5555", Text: long, Parts: []int{3, 1}}))
	in := received[message.Inbound](u, "sms.inbound.acme", 1)[0]
	equal(t, "incomplete", in.Incomplete, true)
	equal(t, "text", in.Text, strings.Repeat("а", 67)+"в")
	u.drained("SMS_FRAGMENTS")
}
