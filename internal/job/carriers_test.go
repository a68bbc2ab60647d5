package job

import (
	"testing"
	"time"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

func TestAJobAwaitsAReply(t *testing.T) {
	now := start.Add(time.Second)
	for limit, until := range map[time.Duration]time.Time{0: start.Add(24 * time.Hour), 3 * time.Second: now.Add(3 * time.Second)} {
		job := at(message.Sending, func(s *State) { s.Seq = 9 })
		refusal := &providers.Error{Rule: providers.Rule{Action: providers.Wait, UntilReply: true, For: limit}}
		job.State, _ = job.Answer("c", []*providers.Result{{Err: refusal}}, twoWays(), now)
		if !job.State.RetryAt.Equal(until) || job.State.Spent != 0 || !job.WaitsLong(now) || job.WaitsLong(until) {
			t.Errorf("limit %v: got %+v", limit, job.State)
		}
		if s, ok := job.Replied(8, now); ok {
			t.Errorf("a message from before the attempt led to %+v", s)
		}
		if s, ok := job.Replied(9, now); !ok || s.Status != message.Queued || s.Provider != "a" || s.ReplyAfter != 0 {
			t.Errorf("a reply led to %+v", s)
		}
	}
}

func TestAReferenceStaysOnceAPartMayBeOut(t *testing.T) {
	_, ofBirth := at(message.Queued, nil).State.Identity()
	for name, c := range map[string]struct {
		change func(*State)
		want   uint16
	}{
		"new":                          {nil, 7},
		"tried before":                 {func(s *State) { s.Concat = 5 }, 5},
		"half sent by an old release":  {func(s *State) { s.Accepted = []*Accepted{{}, nil} }, ofBirth},
		"in doubt from an old release": {func(s *State) { s.PossibleDuplicate = true }, ofBirth},
	} {
		s, _ := at(message.Queued, c.change).Claim(Situation{Provider: "a", Terms: twoWays()}, Offer{Concat: 7, SubmitsParts: true}, start)
		if _, got := s.Identity(); got != c.want || s.Status != message.Sending {
			t.Errorf("%s: %s with the reference %d, want %d", name, s.Status, got, c.want)
		}
	}
}
