package store

import (
	"encoding/json"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/message"
)

// Each record and each answer is one NATS message, which the server's max_payload
// bounds. A job that could outgrow it is rejected, and lists are cut to fit.
const (
	// minPayload leaves an ordinary job room to grow.
	minPayload = 32 << 10
	// envelope is kept free in a message for its headers and the JSON around a list.
	envelope = 512
	// A job gains up to jobGrowth on its way, for errors, receipts and its progress, and
	// submitGrowth for the ids of each submit.
	jobGrowth, submitGrowth = 12 << 10, 512
	// longestEscape is the most that JSON makes of one byte.
	longestEscape = len(`\u003c`)
)

// payload returns how many bytes of data a message may have.
func (s *Store) payload() int { return int(s.nc.MaxPayload()) - envelope }

// ListRoom returns how many bytes the items of a list may take in one answer.
func (s *Store) ListRoom() int { return s.payload() }

func (s *Store) payloadFaults() []string {
	if limit := s.nc.MaxPayload(); limit < minPayload {
		return []string{fmt.Sprintf("its max_payload is %d bytes, and smsq needs %d or more", limit, minPayload)}
	}
	return nil
}

func jsonSize[T message.Event | *job.Ticket](v T) int {
	data, _ := json.Marshal(v) // intake has checked the metadata
	return len(data)
}

// Fit returns the refusal of a new job whose records could outgrow max_payload. If even
// its rejected event could, Fit takes the tag and the metadata off that.
func (s *Store) Fit(t *job.Ticket) *message.Error {
	j, room := &t.Job, s.payload()
	// A part holds at least 67 UTF-16 units, and a character is one or two.
	submits := min(2*utf8.RuneCountInString(j.Text)/67+1, 255)
	growth := jobGrowth + submits*submitGrowth
	// A whole ticket has the tag and the metadata twice, as a dead letter and a timeline
	// do. Few jobs come near enough to the limit to be worth encoding.
	const fixed = 1 << 10
	if fixed+longestEscape*(len(j.Text)+len(j.From)+j.TLVs.Size()+2*(len(j.ID)+len(j.App)+len(j.Campaign)+len(j.Tag)+len(j.Metadata)))+growth <= room {
		return nil
	}
	need := jsonSize(t) + growth
	if need <= room {
		return nil
	}
	if 2*(jsonSize(t.State.Event)+fixed) > room {
		t.State.Tag, t.State.Metadata = "", nil
	}
	return &message.Error{Reason: message.ReasonInvalidJob, Message: fmt.Sprintf(
		"the job's text, tag and metadata need a max_payload of %d bytes, and the NATS server's is %d", need+envelope, room+envelope)}
}

// encodePartWithin gives up what a part can do without until it takes no more than
// room: the wording of waiting receipts, then the oldest submits, then the oldest receipts.
func encodePartWithin(p Part, room int) ([]byte, error) {
	for {
		data, err := encodePart(p)
		if err != nil || len(data) <= room {
			return data, err
		}
		switch worded := slices.IndexFunc(p.Unmatched, func(u Unmatched) bool { return u.Receipt.Message != "" }); {
		case worded >= 0:
			p.Unmatched = slices.Clone(p.Unmatched)
			p.Unmatched[worded].Receipt.Message = ""
		case len(p.Earlier) > 0:
			p.Earlier, p.Unlisted = p.Earlier[len(p.Earlier)/8+1:], true
		case len(p.Unmatched) > 1:
			p.Unmatched = p.Unmatched[1:]
		default:
			return data, nil // for the write to refuse
		}
	}
}

// fitting returns how many of the subjects a request of up to room bytes can list, and
// at least one.
func fitting(subjects []string, room int) int {
	for i, subject := range subjects {
		quoted, _ := json.Marshal(subject)
		if room -= len(quoted) + len(","); room < 0 {
			return max(i, 1)
		}
	}
	return len(subjects)
}
