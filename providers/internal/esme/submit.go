package esme

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// maxParts is as far as a concatenation header counts.
const maxParts = 255

// Prepare chooses the encoding, and the way in which a long text goes.
func (p *Provider) Prepare(m providers.Message) (providers.Shape, error) {
	if _, problem := p.source(m); problem != nil {
		return providers.Shape{}, problem
	}
	enc := smstext.Choose(m.Text, p.cfg.DefaultAlphabet)
	shape := providers.Shape{Encoding: enc, Parts: smstext.Parts(m.Text, enc), Submits: 1, MaxParts: p.dialect.MaxParts}
	if shape.Parts == 1 {
		return shape, nil
	}

	octets := len(smstext.Encode(m.Text, enc))
	if problem := cmp.Or(
		tooLong(utf8.RuneCountInString(m.Text), p.dialect.MaxChars, "characters"),
		tooLong(octets, p.dialect.MaxOctets, "octets"),
		tooLong(shape.Parts, maxParts, "parts"),
	); problem != nil {
		return providers.Shape{}, problem
	}
	if form := p.concat.form(); form != formPayload {
		shape.Form, shape.Submits = form, shape.Parts
	} else if octets > p.dialect.MaxShort {
		shape.Form = form
	}
	return shape, nil
}

func tooLong(n, limit int, unit string) *message.Error {
	if limit == 0 || n <= limit {
		return nil
	}
	return &message.Error{
		Reason:  message.ReasonTooLong,
		Field:   "text",
		Message: fmt.Sprintf("the text has %d %s, and the provider takes %d", n, unit, limit),
	}
}

func (p *Provider) source(m providers.Message) (smpp.Address, *message.Error) {
	a, err := sourceAddress(cmp.Or(m.From, p.cfg.From), p.dialect.MaxName)
	if err != nil {
		return a, &message.Error{Reason: message.ReasonInvalidSender, Field: "from", Message: err.Error()}
	}
	return override(a, p.cfg.SourceTON, p.cfg.SourceNPI), nil
}

// build follows the submit's shape rather than the present settings, so that the
// parts of a half-sent message match.
func (p *Provider) build(s providers.Submit) (*smpp.Message, *message.Error) {
	source, problem := p.source(s.Message)
	if problem != nil {
		return nil, problem
	}
	dest := smpp.Address{TON: tonInternational, NPI: npiE164, Value: strings.TrimPrefix(s.To, "+")}
	enc := s.Shape.Encoding
	m := &smpp.Message{
		ServiceType: p.cfg.ServiceType,
		Source:      source,
		Dest:        override(dest, p.cfg.DestTON, p.cfg.DestNPI),
		Validity:    p.validity(s.Deadline),
		DataCoding:  p.dataCoding(enc),
	}
	if p.cfg.Receipts {
		m.RegisteredDelivery = 1
	}
	if p.dialect.TLVs != nil {
		m.TLVs = p.dialect.TLVs(s.Message)
	}

	switch s.Shape.Form {
	case formUDH:
		m.SetUDH(partOf(s))
	case formSAR:
		m.SetSAR(partOf(s))
	case formPayload:
		m.SetPayload(smstext.Encode(s.Text, enc))
	default:
		m.Short = smstext.Encode(s.Text, enc)
	}
	return m, nil
}

func partOf(s providers.Submit) (smpp.Part, []byte) {
	parts := smstext.Split(s.Text, s.Shape.Encoding)
	return smpp.Part{Reference: s.Concat, Number: s.Index + 1, Total: len(parts)},
		smstext.Encode(parts[s.Index], s.Shape.Encoding)
}

func (p *Provider) validity(deadline time.Time) string {
	if deadline.IsZero() {
		return ""
	}
	left := time.Until(deadline).Round(time.Second)
	return smpp.RelativeTime(min(max(left, p.dialect.MinValidity), p.dialect.MaxValidity))
}

func (p *Provider) dataCoding(enc message.Encoding) uint8 {
	switch enc {
	case message.UCS2:
		return codingUCS2
	case message.Latin1:
		return p.dialect.Latin1Coding
	default:
		return codingDefault
	}
}
