package job

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
)

func TestWhereAWaitingJobGoes(t *testing.T) {
	type want struct {
		status   message.Status
		provider string
		atBackup bool
	}
	var stays want
	first, backup := Choice{Provider: "first", Ready: true}, Choice{Provider: "backup", Ready: true, Backup: true}
	atBackup := func(s *State) { s.AtBackup = true }
	halfSent := func(s *State) { s.Accepted = []*Accepted{{}, nil} }
	for name, c := range map[string]struct {
		ticket *Ticket
		at     Situation
		choice Choice
		sooner bool
		waited time.Duration
		want   want
	}{
		"all is well":                 {at(message.Queued, nil), Situation{Available: true}, first, true, time.Hour, stays},
		"its provider is out":         {at(message.Queued, nil), Situation{}, backup, false, 0, want{message.Queued, "backup", true}},
		"and the backup is full":      {at(message.Queued, nil), Situation{}, Choice{Provider: "first"}, false, 0, stays},
		"half sent":                   {at(message.Retrying, halfSent), Situation{}, backup, true, 0, stays},
		"a retry starts over":         {at(message.Retrying, nil), Situation{Available: true}, first, false, 0, want{message.Queued, "first", false}},
		"just moved to a backup":      {at(message.Queued, atBackup), Situation{Available: true}, first, true, Soon, stays},
		"left waiting there":          {at(message.Queued, atBackup), Situation{Available: true}, first, true, 2 * Soon, want{message.Queued, "first", false}},
		"where it is sent sooner":     {at(message.Queued, atBackup), Situation{Available: true}, first, false, 2 * Soon, stays},
		"and no second backup":        {at(message.Queued, atBackup), Situation{Available: true}, backup, true, 2 * Soon, stays},
		"scheduled during an outage":  {at(message.Scheduled, atBackup), Situation{Available: true}, first, false, 0, want{message.Queued, "first", false}},
		"another replica's provider":  {at(message.Queued, nil), Situation{Standing: Elsewhere}, first, true, 0, stays},
		"its provider has left":       {at(message.Queued, nil), Situation{Standing: Departed}, Choice{Provider: "first"}, false, 0, want{message.Queued, "first", false}},
		"and had a part of it":        {at(message.Retrying, halfSent), Situation{Standing: Departed}, first, false, 0, want{message.Failed, "a", false}},
		"opted out":                   {at(message.Queued, nil), Situation{Available: true, OptedOut: true}, first, false, 0, want{message.Rejected, "a", false}},
		"out of time, wherever it is": {at(message.Queued, nil), Situation{Standing: Elsewhere}, first, false, 24 * time.Hour, want{message.Expired, "a", false}},
	} {
		c.at.Provider = "a"
		c.at.Choose = func() (Choice, *message.Error) { return c.choice, nil }
		c.at.Sooner = func(string) bool { return c.sooner }
		var got want
		if s, ok := c.ticket.Advance(c.at, start.Add(c.waited)); ok {
			got = want{s.Status, s.Provider, s.AtBackup}
		}
		if got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestRepeatKeepsTheEventsOrigin(t *testing.T) {
	s := at(message.Scheduled, func(s *State) { s.Seq = 7 }).State
	for _, seq := range []uint64{50, 90} {
		s, _ = s.Repeat()
		if s.Seq = seq; s.Origin() != 7 || !s.At.Equal(start) {
			t.Errorf("the repeat at %d has the origin %d and the time %v", seq, s.Origin(), s.At)
		}
	}
	if next := s.next(message.Queued, start); next.FirstSeq != 0 {
		t.Errorf("the next event inherits the origin %d", next.FirstSeq)
	}
}
