package jobfile

import (
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

// Tally counts what a file would cost, in GSM-7 and UCS-2. A provider with another
// alphabet may count differently.
type Tally struct {
	Count
	Encodings map[message.Encoding]Count `json:"encodings"`
	Repeats   int                        `json:"repeated_rows"`
	Bad       int                        `json:"bad_rows"`
}

// Count is a number of messages and of the parts that they need.
type Count struct {
	Messages int `json:"messages"`
	Parts    int `json:"parts"`
}

func (c Count) plus(parts int) Count { return Count{c.Messages + 1, c.Parts + parts} }

// Add counts a job.
func (t *Tally) Add(job message.Job) {
	if t.Encodings == nil {
		t.Encodings = map[message.Encoding]Count{}
	}
	encoding, parts := measure(job)
	t.Count = t.plus(parts)
	t.Encodings[encoding] = t.Encodings[encoding].plus(parts)
}

func measure(job message.Job) (message.Encoding, int) {
	text := job.Text
	if job.Transliterate {
		text = smstext.Transliterate(text)
	}
	encoding := smstext.Choose(text, message.GSM7)
	return encoding, smstext.Parts(text, encoding)
}
