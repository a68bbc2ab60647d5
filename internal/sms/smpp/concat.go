package smpp

import "fmt"

// esmUDH is the bit of esm_class that says that the user data starts with a header.
const esmUDH = 0x40

// Information elements of a user data header.
const (
	ieConcat8  = 0x00
	ieConcat16 = 0x08
)

// Part places a message within a longer one. Number counts from 1.
type Part struct {
	Reference     uint16
	Number, Total int
}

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

// Content returns the user data without its header, and its place in a longer
// message. A message that stands alone is part 1 of 1.
func (m *Message) Content() ([]byte, Part, error) {
	data := m.userData()
	part := Part{
		Reference: uint16(number(m.tlv(tagSARReference))),
		Number:    number(m.tlv(tagSARNumber)),
		Total:     number(m.tlv(tagSARTotal)),
	}
	if m.ESMClass&esmUDH != 0 {
		f := fields{rest: data}
		header := f.octets(int(f.octet()))
		if f.overrun {
			return nil, Part{}, fmt.Errorf("%w: the user data header is longer than the data", ErrMalformed)
		}
		data = f.rest
		if p, ok := concatElement(header); ok {
			part = p
		}
	}
	// GSM 03.40 has a receiver ignore numbers that make no sense.
	if part.Number < 1 || part.Number > part.Total || part.Total > 255 {
		part = Part{Number: 1, Total: 1}
	}
	return data, part, nil
}

func (m *Message) userData() []byte {
	if payload := m.tlv(tagPayload); len(payload) > 0 {
		return payload
	}
	return m.Short
}

func concatElement(header []byte) (Part, bool) {
	for f := (fields{rest: header}); len(f.rest) > 0; {
		id := f.octet()
		v := f.octets(int(f.octet()))
		if n := len(v); id == ieConcat8 && n == 3 || id == ieConcat16 && n == 4 {
			return Part{Reference: uint16(number(v[:n-2])), Total: int(v[n-2]), Number: int(v[n-1])}, true
		}
	}
	return Part{}, false
}
