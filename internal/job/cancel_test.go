package job

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
)

func TestWhomACancellationCovers(t *testing.T) {
	c := Cancellation{App: "shop", Campaign: "sale", At: start}
	for name, job := range map[string]struct {
		app, campaign string
		birth         Birth
		covered       bool
	}{
		"published before":   {"shop", "sale", Born(1, start.Add(-time.Hour)), true},
		"by express":         {"shop", "sale", BornExpress(1, start), true},
		"published after":    {"shop", "sale", Born(1, start.Add(1)), false},
		"another campaign":   {"shop", "sale2", Born(1, start), false},
		"another app's sale": {"bank", "sale", Born(1, start), false},
		"the operator's":     {"", "sale", Born(1, start), false},
	} {
		if got := c.Covers(&New(message.Job{App: job.app, Campaign: job.campaign}, job.birth).State); got != job.covered {
			t.Errorf("%s: covered is %v", name, got)
		}
	}
}

func TestHowAJobOfACanceledCampaignEnds(t *testing.T) {
	for name, c := range map[string]struct {
		ticket *Ticket
		want   message.Status // or none, if it goes on
	}{
		"queued":           {at(message.Queued, nil), message.Canceled},
		"scheduled":        {at(message.Scheduled, func(s *State) { s.SendAt = start.Add(time.Hour) }), message.Canceled},
		"retrying":         {at(message.Retrying, func(s *State) { s.RetryAt = start.Add(time.Hour) }), message.Canceled},
		"half sent":        {at(message.Retrying, func(s *State) { s.Accepted = []*Accepted{{}, nil} }), message.Failed},
		"to be sent again": {at(message.Retrying, func(s *State) { s.PossibleDuplicate = true }), message.Unknown},
		"to be looked up":  {at(message.Retrying, func(s *State) { s.Unsettled = true }), message.Unknown},
		"sending":          {at(message.Sending, nil), ""},
		"submitted":        {at(message.Submitted, nil), ""},
	} {
		canceled := Situation{Canceled: true, Provider: "a"}
		if _, ok := c.ticket.Claim(canceled, Offer{SubmitsParts: true}, start); ok {
			t.Errorf("%s: it is claimed", name)
		}
		if s, ok := c.ticket.Advance(canceled, start); ok != (c.want != "") || ok && (s.Status != c.want || !s.Final) {
			t.Errorf("%s: got %s, %v, want %q", name, s.Status, ok, c.want)
		}
	}
}
