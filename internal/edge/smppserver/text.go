package smppserver

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

// text is a long text whose parts are being joined.
type text struct {
	// Job lacks its text and its metadata.
	Job  message.Job `json:"job"`
	From address     `json:"from"`
	To   address     `json:"to"`
	// Parts has a place for each.
	Parts []part `json:"parts"`
	Stage stage  `json:"stage,omitempty"`
	// Canceled says that it was withdrawn while it was open. Its other parts are still taken.
	Canceled bool `json:"canceled,omitempty"`
	// At is when its latest part came.
	At time.Time `json:"at"`
}

type stage int

const (
	open stage = iota
	// A text that is closed never changes, so every replica makes the same job of it.
	closed
	// One that is published stays only so that a repeated part is known for one.
	published
)

type part struct {
	smstext.Piece `json:"piece,omitzero"`
	// Bind is the id of the bind that brought it, and empty until one has.
	Bind    string      `json:"bind,omitempty"`
	Receipt receiptKind `json:"receipt,omitempty"`
}

func (p part) missing() bool { return p.Bind == "" }

func (p part) is(other smstext.Piece) bool {
	return !p.missing() && p.Encoding == other.Encoding && bytes.Equal(p.Data, other.Data)
}

func (t *text) complete() bool { return !slices.ContainsFunc(t.Parts, part.missing) }

// texts are those under one key, oldest first. There are several if a reference is used again.
type texts []*text

// maxTexts is how many one key has at most.
const maxTexts = 8

func (all texts) byID(id string) *text {
	return all.newest(func(t *text) bool { return t.Job.ID == id })
}

func (all texts) newest(fits func(*text) bool) *text {
	for _, t := range slices.Backward(all) {
		if fits(t) {
			return t
		}
	}
	return nil
}

func (all texts) without(gone *text) texts {
	return slices.DeleteFunc(all, func(t *text) bool { return t == gone })
}

// match returns the text that a part belongs to or repeats, or nil if it starts another.
//
// Nothing in a part tells a repeat from the start of an equal text under the same reference.
// But a client repeats only what it has no answer to, so the first part of a finished text
// starts another if it was heard.
func (all texts) match(d draft, bind string, heard func(bind string) bool) *text {
	i := d.place.Number - 1
	takes := func(t *text) bool { return t.Stage == open && (t.Parts[i].missing() || t.Parts[i].is(d.piece)) }
	if own := all.newest(func(t *text) bool {
		return takes(t) && slices.ContainsFunc(t.Parts, func(p part) bool { return p.Bind == bind })
	}); own != nil {
		return own
	}
	if other := all.newest(takes); other != nil {
		return other
	}
	return all.newest(func(t *text) bool {
		return t.complete() && t.Parts[i].is(d.piece) && (i > 0 || !heard(t.Parts[i].Bind))
	})
}

func newText(id string, d draft) *text {
	t := &text{Job: d.job, From: d.from, To: d.to, Parts: make([]part, d.place.Total)}
	// The client has chosen the number of parts, so only a provider's own limit applies.
	t.Job.ID, t.Job.Text, t.Job.MaxParts = id, "", smpp.MaxParts
	return t
}

// add puts a part into its place, and closes the text if that was the last. The terms of
// the first part hold for all, and the TLVs of all.
func (t *text) add(d draft, bind string, now time.Time) error {
	tlvs := message.TLVs{}
	maps.Copy(tlvs, d.job.TLVs)
	maps.Copy(tlvs, t.Job.TLVs)
	if d.place.Number == 1 {
		maps.Copy(tlvs, d.job.TLVs)
		t.Job = newText(t.Job.ID, d).Job
	}
	t.Job.TLVs, t.At = tlvs, now
	t.Parts[d.place.Number-1] = part{d.piece, bind, d.receipt}
	if t.complete() {
		t.Stage = closed
	}

	octets := 0
	for _, p := range t.Parts {
		octets += len(p.Data)
	}
	switch {
	case tlvs.Size() > message.MaxTLVsSize:
		return smpp.BadTLVValue.Because(fmt.Sprintf("the parts' TLVs are larger than %d KiB", message.MaxTLVsSize>>10))
	case octets > message.MaxJobSize:
		return smpp.BadMessageLength.Because(fmt.Sprintf("the parts are larger than %d KiB", message.MaxJobSize>>10))
	}
	return nil
}

// job returns what a closed text is published as. One that was closed before horizon may
// have been sent and forgotten.
func (t *text) job(horizon time.Time) message.Job {
	pieces := make([]smstext.Piece, len(t.Parts))
	for i, p := range t.Parts {
		pieces[i] = p.Piece
	}
	j := t.Job
	j.Text, j.Metadata = smstext.Join(pieces...), t.origin("").metadata()
	switch _, tooLarge := message.EncodeJob(j); {
	case t.Canceled:
		return t.unsent(unsentCanceled)
	case !t.complete():
		return t.unsent(unsentIncomplete)
	case tooLarge != nil:
		return t.unsent(unsentTooLong)
	case t.At.Before(horizon):
		return t.unsent(unsentTooOld)
	}
	return j
}

// unsent returns a job without a text. That ends as rejected, and not even a replay can send it.
func (t *text) unsent(why string) message.Job {
	return message.Job{ID: t.Job.ID, App: t.Job.App, To: t.Job.To, From: t.Job.From, Metadata: t.origin(why).metadata()}
}

func (t *text) origin(unsent string) origin {
	o := origin{From: t.From, To: t.To, At: t.At.Unix(), Unsent: unsent}
	for _, p := range t.Parts {
		o.Receipts = append(o.Receipts, p.Receipt)
	}
	return o
}

// size returns about what the texts will take in the table once they are complete, so a
// text that was given room can be finished.
func (all texts) size() (bytes int) {
	const perText, perPart, fullPart = 600, 90, 160
	for _, t := range all {
		bytes += perText + 6*t.Job.TLVs.Size() // JSON may write an octet as \u003c
		for _, p := range t.Parts {
			bytes += perPart + max(len(p.Data), fullPart)*4/3
		}
	}
	return bytes
}
