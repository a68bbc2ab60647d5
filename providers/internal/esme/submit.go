package esme

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// Prepare chooses the encoding, and the way in which a long text goes.
func (p *Provider) Prepare(m providers.Message) (providers.Shape, error) {
	if _, problem := p.source(m); problem != nil {
		return providers.Shape{}, problem
	}
	enc := p.encoding(m)
	shape := providers.Shape{Encoding: enc, Parts: smstext.Parts(m.Text, enc), Submits: 1, MaxParts: p.dialect.MaxParts}
	if shape.Parts == 1 {
		return shape, nil
	}

	octets := len(smstext.Encode(m.Text, enc))
	if problem := cmp.Or(
		tooLong(utf8.RuneCountInString(m.Text), p.dialect.MaxChars, "characters"),
		tooLong(octets, p.dialect.MaxOctets, "octets"),
		tooLong(shape.Parts, smpp.MaxParts, "parts"),
	); problem != nil {
		return providers.Shape{}, problem
	}
	if shape.Form = p.concat.form(octets <= p.dialect.MaxShort); shape.Form == formUDH || shape.Form == formSAR {
		shape.Submits = shape.Parts
	}
	return shape, nil
}

func (p *Provider) encoding(m providers.Message) message.Encoding {
	enc := smstext.Choose(m.Text, p.cfg.DefaultAlphabet)
	if !m.Flash || enc == message.GSM7 || enc == message.UCS2 {
		return enc
	}
	// With a message class, data_coding names GSM's alphabet, and an SMSC may yet read
	// it as its default one. So that serves only where the two agree.
	if smstext.Fits(m.Text, message.GSM7) && bytes.Equal(smstext.Encode(m.Text, message.GSM7), smstext.Encode(m.Text, enc)) {
		return message.GSM7
	}
	return message.UCS2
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

func (p *Provider) dest(to string) smpp.Address {
	a := smpp.Address{TON: smpp.TONInternational, NPI: smpp.NPIE164, Value: strings.TrimPrefix(to, "+")}
	if p.cfg.DestFormat == "national" {
		national, ok := phone.National(to, p.cfg.DestCountry)
		if !ok { // a foreign number keeps its code and its type, or it would reach somebody else at home
			return a
		}
		a.TON, a.Value = smpp.TONNational, national
	}
	return override(a, p.cfg.DestTON, p.cfg.DestNPI)
}

// submitTLVs returns the vendor's parameters, the account's and the job's. Of two with
// one tag the later stays. Appending to the result changes nothing that is shared.
func (p *Provider) submitTLVs(m providers.Message) []smpp.TLV {
	tlvs := p.tlvs
	if p.dialect.TLVs != nil {
		tlvs = withTLVs(p.dialect.TLVs(m), p.cfg.TLVs)
	}
	if m.TLVs != nil {
		tlvs = withTLVs(tlvs, *m.TLVs)
	}
	return slices.Clip(tlvs)
}

func withTLVs(base []smpp.TLV, more message.TLVs) []smpp.TLV {
	if len(more) == 0 {
		return base
	}
	tlvs := slices.DeleteFunc(slices.Clone(base), func(t smpp.TLV) bool {
		_, replaced := more[t.Tag]
		return replaced
	})
	for _, tag := range slices.Sorted(maps.Keys(more)) {
		tlvs = append(tlvs, smpp.TLV{Tag: tag, Value: []byte(more[tag])})
	}
	return tlvs
}

// build follows the submit's shape rather than the present settings, so that the
// parts of a half-sent message match.
func (p *Provider) build(s providers.Submit) (*smpp.Message, *message.Error) {
	source, problem := p.source(s.Message)
	if problem != nil {
		return nil, problem
	}
	enc := s.Shape.Encoding
	m := &smpp.Message{
		ServiceType: p.cfg.ServiceType,
		Source:      source,
		Dest:        p.dest(s.To),
		Validity:    p.validity(s.Deadline),
		DataCoding:  p.dataCoding(enc),
		TLVs:        p.submitTLVs(s.Message),
	}
	if p.cfg.Receipts {
		m.RegisteredDelivery = 1
	}
	if s.Flash {
		m.DataCoding |= codingClass0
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

// clockMargin keeps an absolute time within the dialect's range at an SMSC that reads
// it a little later, or whose clock is a little off.
const clockMargin = 5 * time.Second

func (p *Provider) validity(deadline time.Time) string {
	if deadline.IsZero() || p.cfg.Validity == "none" {
		return ""
	}
	now := time.Now()
	left, least, most := deadline.Sub(now), p.dialect.MinValidity, p.dialect.MaxValidity
	if p.cfg.Validity == "absolute" {
		return smpp.AbsoluteTime(now.Add(min(max(left, least+clockMargin), most-clockMargin)))
	}
	return smpp.RelativeTime(min(max(left.Round(time.Second), least), most))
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
