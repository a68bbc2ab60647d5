package job

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
)

func TestDefaultTimeoutOutlastsTheValidity(t *testing.T) {
	const day = 24 * time.Hour
	byDefault, fixed := config.DefaultSending(), config.Sending{ReceiptTimeout: time.Hour, FixedReceiptTimeout: true}
	for _, c := range []struct {
		settings  *config.Sending
		ttl, want time.Duration
	}{
		{&byDefault, time.Minute, 25 * time.Hour},
		{&byDefault, day, 25 * time.Hour},
		{&byDefault, 3 * day, 73 * time.Hour},
		{&byDefault, 3000 * day, 30*day + time.Hour},
		{&fixed, 3 * day, time.Hour},
	} {
		ticket := at(message.Submitted, nil)
		ticket.Deadline = start.Add(c.ttl)
		due := start.Add(c.want)
		_, early := ticket.TimeOut(c.settings, due.Add(-time.Second))
		s, ok := ticket.TimeOut(c.settings, due)
		if early || !ok || s.Status != message.Unknown || s.Error.Message != "no receipt within "+c.want.String() {
			t.Errorf("ttl %v: early %v, and after %v %s %v", c.ttl, early, c.want, s.Status, s.Error)
		}
	}
}

// A power cut can take a half-sent job's ticket, and leave its parts.
func TestJobWithoutATicketTimesOutInTheEnd(t *testing.T) {
	settings, ticket := config.DefaultSending(), at(message.Retrying, nil)
	for after, want := range map[time.Duration]string{49 * time.Hour: "nothing", 50 * time.Hour: "unknown, 0 spent, final"} {
		if got := summary(ticket.TimeOut(&settings, start.Add(after))); got != want {
			t.Errorf("after %v: got %q, want %q", after, got, want)
		}
	}
}

func TestJoin(t *testing.T) {
	yes, no := &message.Receipt{Status: message.Delivered}, &message.Receipt{Status: message.Undelivered}
	for i, c := range []struct {
		per      string
		receipts []*message.Receipt
		want     *message.Receipt
	}{
		{"part", []*message.Receipt{yes, yes}, yes},
		{"part", []*message.Receipt{yes, nil}, nil},
		{"part", []*message.Receipt{yes, nil, no}, no},
		{"message", []*message.Receipt{nil, yes}, yes},
		{"message", []*message.Receipt{yes, no}, no},
		{"message", []*message.Receipt{nil, nil}, nil},
	} {
		if got := Join(c.receipts, &config.Sending{ReceiptsPer: c.per}); got != c.want {
			t.Errorf("case %d: got %v, want %v", i, got, c.want)
		}
	}
}
