package jobfile

import (
	"slices"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

// Tally counts what a file would cost, in GSM-7 and UCS-2. A provider with another
// alphabet may count differently.
type Tally struct {
	Count
	Encodings map[message.Encoding]Count `json:"encodings"`
	// Countries are keyed by ISO 3166 code, and "" holds the numbers of none.
	Countries map[string]Count `json:"countries"`
	Repeats   int              `json:"repeated_rows"`
	Bad       int              `json:"bad_rows"`
	LeftOut   []LeftOut        `json:"left_out,omitempty"`
}

// LeftOut is the rows that are not sent for one reason.
type LeftOut struct {
	Reason string `json:"reason"`
	Rows   int    `json:"rows"`
	// Lines are those of the first few.
	Lines []int `json:"lines"`
}

const maxLeftOutLines = 10

// LeaveOut counts a row that has LeftOut set.
func (t *Tally) LeaveOut(row Row) {
	i := slices.IndexFunc(t.LeftOut, func(l LeftOut) bool { return l.Reason == row.LeftOut })
	if i < 0 {
		i, t.LeftOut = len(t.LeftOut), append(t.LeftOut, LeftOut{Reason: row.LeftOut})
	}
	l := &t.LeftOut[i]
	if l.Rows++; l.Rows <= maxLeftOutLines {
		l.Lines = append(l.Lines, row.Line)
	}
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
		t.Encodings, t.Countries = map[message.Encoding]Count{}, map[string]Count{}
	}
	encoding, parts := measure(job)
	t.Count = t.plus(parts)
	t.Encodings[encoding] = t.Encodings[encoding].plus(parts)
	country := phone.Country(job.To)
	t.Countries[country] = t.Countries[country].plus(parts)
}

func measure(job message.Job) (message.Encoding, int) {
	text := job.Text
	if job.Transliterate {
		text = smstext.Transliterate(text)
	}
	encoding := smstext.Choose(text, message.GSM7)
	return encoding, smstext.Parts(text, encoding)
}
