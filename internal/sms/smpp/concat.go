package smpp

import "github.com/smsq-io/smsq/internal/sms/smstext"

// esmUDH is the bit of esm_class that says that the user data starts with a header.
const esmUDH = 0x40

// Information elements of a user data header.
const (
	ieConcat8      = 0x00
	ieConcat16     = 0x08
	ieSingleShift  = 0x24
	ieLockingShift = 0x25
)

// Part places a message within a longer one. Number counts from 1.
type Part struct {
	Reference     uint16
	Number, Total int
}

// MaxParts is as far as a concatenation header counts.
const MaxParts = 255

func (p Part) possible() bool { return 1 <= p.Number && p.Number <= p.Total && p.Total <= MaxParts }

// SetUDH makes data one part of a long message by a user data header. The header
// takes the low octet of the reference: a wider one would cost a character a part.
func (m *Message) SetUDH(p Part, data []byte) {
	m.ESMClass |= esmUDH
	m.Short = append([]byte{5, ieConcat8, 3, byte(p.Reference), byte(p.Total), byte(p.Number)}, data...)
}

// SetSAR makes data one part of a long message by the sar_ parameters.
func (m *Message) SetSAR(p Part, data []byte) {
	m.Short = data
	m.TLVs = append(m.TLVs,
		TLV{tagSARReference, []byte{byte(p.Reference >> 8), byte(p.Reference)}},
		TLV{tagSARTotal, []byte{byte(p.Total)}},
		TLV{tagSARNumber, []byte{byte(p.Number)}},
	)
}

// SetPayload puts a whole message into message_payload, for the SMSC to split.
func (m *Message) SetPayload(data []byte) {
	m.TLVs = append(m.TLVs, TLV{tagPayload, data})
}

// Content is a message's user data without its header, and what the header said.
type Content struct {
	Data []byte
	// Part is 1 of 1 for a message that stands alone.
	Part Part
	// Shift names the national tables of a GSM text.
	Shift smstext.Shift
}

// Content reads the user data.
func (m *Message) Content() Content {
	c := Content{Data: m.userData(), Part: m.sar()}
	if m.ESMClass&esmUDH != 0 {
		c = c.withoutHeader(m.DataCoding == codingUCS2)
	}
	// GSM 03.40 has a receiver ignore numbers that make no sense.
	if !c.Part.possible() {
		c.Part = Part{Number: 1, Total: 1}
	}
	return c
}

func (m *Message) sar() Part {
	return Part{
		Reference: uint16(number(m.tlv(tagSARReference))),
		Number:    number(m.tlv(tagSARNumber)),
		Total:     number(m.tlv(tagSARTotal)),
	}
}

// concatElement reads an element of a header, if it is one that joins parts.
func concatElement(id uint8, v []byte) (Part, bool) {
	n := len(v)
	if id == ieConcat8 && n == 3 || id == ieConcat16 && n == 4 {
		return Part{Reference: uint16(number(v[:n-2])), Total: int(v[n-2]), Number: int(v[n-1])}, true
	}
	return Part{}, false
}

const codingUCS2 = 8

// withoutHeader takes the header off the data and heeds its elements. Some SMSCs
// announce a header and send none, so data that looks more like text stays whole.
func (c Content) withoutHeader(ucs2 bool) Content {
	f := fields{rest: c.Data}
	size := int(f.octet())
	header := fields{rest: f.octets(size)}
	bare := c
	bare.Data = f.rest
	for len(header.rest) > 0 {
		id := header.octet()
		v := header.octets(int(header.octet()))
		switch part, joins := concatElement(id, v); {
		case joins:
			bare.Part = part
		case id == ieSingleShift && len(v) == 1:
			bare.Shift.Single = smstext.Language(v[0])
		case id == ieLockingShift && len(v) == 1:
			bare.Shift.Locking = smstext.Language(v[0])
		}
	}
	sound := size > 0 && !header.overrun
	if f.overrun || !sound && (size >= ' ' || ucs2 && len(bare.Data)%2 == 1) {
		return c
	}
	return bare
}

func (m *Message) userData() []byte {
	if payload := m.tlv(tagPayload); len(payload) > 0 {
		return payload
	}
	return m.Short
}
