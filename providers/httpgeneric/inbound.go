package httpgeneric

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

const (
	// maxText keeps out what is no SMS, and might not fit in a NATS message.
	maxText = 16 << 10
	// shortestNumber tells an international number from a short code by its digits.
	shortestNumber = 9
)

// mark is a value that only a subscriber's message has.
type mark struct {
	field field
	value string
}

type inboundReader struct {
	layout
	marks []mark
	// receipts, if not nil, has the statuses that a message without marks lacks.
	receipts                           *receiptReader
	id, to, text                       field
	concatRef, concatPart, concatTotal field
	addPlus                            bool
	reply                              string
}

// newInboundReader takes a nil receipts for a provider that posts none.
func newInboundReader(cfg config.CustomInbound, receipts *receiptReader) (*inboundReader, error) {
	switch concat := []string{cfg.ConcatRef, cfg.ConcatPart, cfg.ConcatTotal}; {
	case cfg.From == "":
		return nil, errors.New("inbound_message.from: is required")
	case cfg.Text == "":
		return nil, errors.New("inbound_message.text: is required")
	case slices.Contains(concat, "") && cmp.Or(concat...) != "":
		return nil, errors.New("inbound_message: needs all of concat_ref, concat_part and concat_total, or none")
	}
	fp := &fieldParser{section: "inbound_message", format: cfg.Format}
	r := &inboundReader{
		layout: newLayout(fp, cfg.Each, "from", cfg.From),
		id:     fp.parse("id", cfg.ID), to: fp.parse("to", cfg.To), text: fp.parse("text", cfg.Text),
		concatRef:   fp.parse("concat_ref", cfg.ConcatRef),
		concatPart:  fp.parse("concat_part", cfg.ConcatPart),
		concatTotal: fp.parse("concat_total", cfg.ConcatTotal),
		addPlus:     cfg.AddPlus, reply: cmp.Or(cfg.Reply, defaultReply),
	}
	for _, source := range slices.Sorted(maps.Keys(cfg.When)) {
		r.marks = append(r.marks, mark{fp.parse("when", source), cfg.When[source]})
	}
	if receipts != nil {
		r.receipts, r.reply = receipts, cmp.Or(cfg.Reply, receipts.reply)
	}
	return r, fp.err()
}

func (r *inboundReader) isMessage(in record) bool {
	if r.marks != nil {
		return !slices.ContainsFunc(r.marks, func(m mark) bool { return !strings.EqualFold(m.field.in(in), m.value) })
	}
	if r.receipts != nil {
		if _, status := r.receipts.statusOf(in); status != "" {
			return false
		}
	}
	return r.key.in(in) != "" && len(r.text.all(in)) > 0
}

// incoming is a subscriber's message, or with a total above 1 a part of one.
type incoming struct {
	message.Inbound
	concat        uint16
	number, total int
}

func (r *inboundReader) read(in record) (m incoming, ok bool) {
	m.ID, m.From, m.To = r.id.in(in), r.address(r.key.in(in)), r.address(r.to.in(in))
	// A part may begin or end with a space.
	if texts := r.text.all(in); len(texts) > 0 {
		m.Text = strings.ToValidUTF8(texts[0], "\uFFFD")
	}
	// A part whose numbers make no sense goes out as a message of its own.
	number, _ := strconv.Atoi(r.concatPart.in(in))
	total, _ := strconv.Atoi(r.concatTotal.in(in))
	if 1 <= number && number <= total && total <= maxParts {
		m.concat, m.number, m.total = concatOf(r.concatRef.in(in)), number, total
	}
	return m, r.isMessage(in) && m.From != ""
}

func (m incoming) checkSize() error {
	switch {
	case len(m.Text) > maxText:
		return fmt.Errorf("an inbound message's text has over %d bytes", maxText)
	case max(len(m.ID), len(m.From), len(m.To)) > maxValue:
		return fmt.Errorf("an inbound message's id, sender or recipient has over %d bytes", maxValue)
	}
	return nil
}

// address restores the plus, without which a foreign number might be read as a
// national one of default_region.
func (r *inboundReader) address(written string) string {
	if r.addPlus && len(written) >= shortestNumber && written[0] != '0' && strings.Trim(written, "0123456789") == "" {
		return "+" + written
	}
	return written
}

// concatOf keeps a reference that is the handset's own number, and shortens any other.
func concatOf(ref string) uint16 {
	if n, err := strconv.ParseUint(ref, 10, 16); err == nil {
		return uint16(n)
	}
	return uint16(crc32.ChecksumIEEE([]byte(ref)))
}

func (m incoming) store(ctx context.Context, inbox providers.Inbox) error {
	if m.total <= 1 {
		return inbox.Inbound(ctx, m.Inbound)
	}
	return inbox.Fragment(ctx, providers.Fragment{
		ID: m.ID, From: m.From, To: m.To, Concat: m.concat, Number: m.number, Total: m.total,
		Encoding: message.UCS2, Data: smstext.Encode(m.Text, message.UCS2),
	})
}
