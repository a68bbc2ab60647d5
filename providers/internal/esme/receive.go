package esme

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"
	"golang.org/x/text/encoding/charmap"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Values of data_coding.
const (
	codingDefault  = 0
	codingASCII    = 1
	codingCyrillic = 6
	codingHebrew   = 7
	codingUCS2     = 8
	// codingClass0 makes a flash message of codingDefault or codingUCS2.
	codingClass0 = 0x10
)

// receive passes what the SMSC delivered to the inbox.
func (p *Provider) receive(ctx context.Context, m *smpp.Message, inbox providers.Inbox) error {
	if m.IsReceipt() {
		r, err := m.Receipt()
		if err != nil {
			return err
		}
		receipt, listed := p.meanings.receipt(r)
		if !listed {
			p.bind.Log.Warn("unlisted state in a receipt, taken as not final",
				zap.String("provider_id", r.ID), zap.String("state", fmt.Sprintf("%.20s", r.State)))
		}
		if !p.cfg.IgnoreReceiptAddress {
			receipt.To, receipt.From = m.Source.Value, m.Dest.Value // a receipt travels the other way
		}
		return inbox.Receipt(ctx, receipt)
	}

	content := m.Content()
	data, enc := recode(content, m.DataCoding, p.inboundAlphabet())
	part := content.Part
	from, to := p.subscriber(m.Source), m.Dest.Readable()
	if part.Total == 1 {
		return inbox.Inbound(ctx, message.Inbound{From: from, To: to, Text: smstext.Decode(data, enc), At: time.Now().UTC(), Incomplete: m.Cut})
	}
	return inbox.Fragment(ctx, providers.Fragment{
		From: from, To: to,
		Concat: part.Reference, Number: part.Number, Total: part.Total,
		Encoding: enc, Data: data, Cut: m.Cut,
	})
}

// subscriber returns the number that a message came from. An SMSC that takes national
// numbers gives them too, and they are of its country, whatever default_region says.
func (p *Provider) subscriber(a smpp.Address) string {
	read := phone.Sender
	if a.TON == smpp.TONNational {
		read = phone.Normalize
	}
	if p.cfg.DestCountry != "" && (a.TON == smpp.TONNational || a.TON == smpp.TONUnknown) {
		if number, err := read(a.Value, p.cfg.DestCountry); err == nil {
			return number
		}
	}
	return a.Readable()
}

func (p *Provider) inboundAlphabet() message.Encoding {
	if p.cfg.DefaultAlphabet == message.Latin1 && p.dialect.Latin1Coding != codingDefault {
		return message.GSM7
	}
	return p.cfg.DefaultAlphabet
}

// recode returns user data in an encoding that smstext reads. Binary data and
// unknown codings pass as Latin-1, which keeps every octet.
func recode(c smpp.Content, coding uint8, alphabet message.Encoding) ([]byte, message.Encoding) {
	data := c.Data
	switch plainCoding(coding) {
	case codingDefault:
		if c.Shift != (smstext.Shift{}) { // each part names its own tables
			return smstext.Encode(c.Shift.Decode(data), message.UCS2), message.UCS2
		}
		return data, alphabet
	case codingASCII:
		return data, message.ASCII
	case codingCyrillic:
		return widen(data, charmap.ISO8859_5), message.UCS2
	case codingHebrew:
		return widen(data, charmap.ISO8859_8), message.UCS2
	case codingUCS2:
		return data, message.UCS2
	default:
		return data, message.Latin1
	}
}

// plainCoding strips the message class, the mark for deletion and the waiting
// indicators of GSM 03.38, which SMSCs pass on from the handset.
func plainCoding(coding uint8) uint8 {
	switch coding >> 4 {
	case 0x1, 0x4, 0x5:
		return coding & 0x0C
	case 0xC, 0xD:
		return codingDefault
	case 0xE:
		return codingUCS2
	case 0xF:
		return coding & 0x04
	default:
		return coding
	}
}

func widen(data []byte, from *charmap.Charmap) []byte {
	out := make([]byte, 0, 2*len(data))
	for _, c := range data {
		r := from.DecodeByte(c)
		out = append(out, byte(r>>8), byte(r))
	}
	return out
}
