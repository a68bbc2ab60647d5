package smscentre

import (
	"context"
	"fmt"
	"hash/crc32"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

// bulkSize is our own limit; the vendor states none.
const bulkSize = 100

// BatchSize implements [providers.Batcher].
func (p *Provider) BatchSize() int { return bulkSize }

// Prepare implements [providers.Sender]. A bulk has one alphabet and one sender.
func (p *Provider) Prepare(m providers.Message) (providers.Shape, error) {
	const notXML = "has a control character, which XML cannot carry"
	if !vendorhttp.FitsXML(m.From) {
		return providers.Shape{}, &message.Error{Reason: message.ReasonInvalidSender, Field: "from", Message: "from " + notXML}
	}
	if !vendorhttp.FitsXML(m.Text) {
		return providers.Shape{}, &message.Error{Reason: message.ReasonInvalidText, Field: "text", Message: "text " + notXML}
	}
	if _, ok := literalFields(m.Text); !ok {
		return providers.Shape{}, &message.Error{
			Reason: message.ReasonInvalidText, Field: "text",
			Message: "text spells one ::FieldN:: marker in two ways, and SMS Centre would replace one of them",
		}
	}
	enc := smstext.Choose(m.Text, message.GSM7)
	return providers.Shape{Encoding: enc, Parts: smstext.Parts(m.Text, enc), Submits: 1, Group: string(enc) + " " + m.From}, nil
}

// fieldMarker leaves out the closing colons, which may also open the next marker.
var fieldMarker = regexp.MustCompile(`(?i)::field[1-4]`)

// literalFields returns the field values that keep a text as it is. The server
// replaces ::Field1:: to ::Field4:: and has no escape, so each marker is made its
// own replacement. That holds whether or not the server minds the case, as long
// as a marker has one spelling.
func literalFields(text string) (fields [4]string, ok bool) {
	for _, at := range fieldMarker.FindAllStringIndex(text, -1) {
		if !strings.HasPrefix(text[at[1]:], "::") {
			continue
		}
		marker, field := text[at[0]:at[1]+2], &fields[text[at[1]-1]-'1']
		if *field != "" && *field != marker {
			return fields, false
		}
		*field = marker
	}
	return fields, true
}

// Connect implements [providers.Sender].
func (p *Provider) Connect(ctx context.Context, _ providers.Inbox) (providers.Conn, error) {
	return p.client.Connect(ctx, p.send)
}

func (p *Provider) send(ctx context.Context, batch []providers.Submit) []providers.Result {
	if p.cannotPay(ctx, batch) {
		return vendorhttp.FailAll(len(batch), p.table.Error(codeNoCredit))
	}
	res, refusal := p.call(ctx, command{Name: "sendmessage", Bulk: newBulk(batch)})
	if refusal != nil {
		if refusal.Code == codeFailed && refusal.Action == providers.InDoubt {
			p.failing.Store(true)
		}
		return vendorhttp.Spoilt(len(batch), refusal)
	}
	p.failing.Store(false)
	if res.Bulk.BulkID == "" {
		p.log.Warn("the answer has no bulkid, so its statuses cannot be polled", zap.Int("messages", len(batch)))
	}
	return match(batch, res.Bulk)
}

func newBulk(batch []providers.Submit) *bulk {
	first := batch[0]
	b := &bulk{
		// The vendor shows only small numbers as ids, so this one fits 31 bits.
		ID:         crc32.ChecksumIEEE([]byte(first.Ref))>>1 | 1,
		Type:       "sms",
		Name:       new(""),
		AlphaName:  &first.From,
		Data:       &data{Charset: "cyr"},
		Recipients: &recipients{},
	}
	if first.Shape.Encoding == message.GSM7 {
		b.Data.Charset = "lat"
	}
	for i, s := range batch {
		f, _ := literalFields(s.Text) // Prepare has checked it
		b.Recipients.List = append(b.Recipients.List, recipient{
			ID: fmt.Sprintf("%03d", i+1), Address: s.To, Text: s.Text,
			Field1: f[0], Field2: f[1], Field3: f[2], Field4: f[3],
		})
	}
	return b
}

// match gives each submit its smsid: by our id where the address agrees, and else
// by address alone. A submit that the answer leaves out is in doubt.
func match(batch []providers.Submit, answer bulkResult) []providers.Result {
	results := vendorhttp.FailAll(len(batch), providers.Unanswered("the answer gives no smsid for this recipient"))
	take := func(i int, r recipientResult) bool {
		if results[i].Err == nil || (r.Address != "" && "+"+strings.TrimPrefix(r.Address, "+") != batch[i].To) {
			return false
		}
		results[i] = providers.Result{ID: r.SMSID, Batch: answer.BulkID}
		return true
	}
	strays := slices.DeleteFunc(answer.Recipients, func(r recipientResult) bool {
		n, _ := strconv.Atoi(r.ID)
		return r.SMSID == "" || r.SMSID == "0" || (1 <= n && n <= len(batch) && take(n-1, r))
	})
	for _, r := range strays {
		for i := range batch {
			if r.Address == "" || take(i, r) {
				break
			}
		}
	}
	return results
}
