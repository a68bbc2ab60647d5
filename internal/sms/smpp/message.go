package smpp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// Message is the body of a submit_sm, a deliver_sm or a data_sm. Its strings
// must not hold a NUL, and Short is 254 octets at most.
type Message struct {
	ServiceType          string
	Source, Dest         Address
	ESMClass             uint8
	ProtocolID, Priority uint8
	// Schedule and Validity are empty or in the form that RelativeTime or AbsoluteTime returns.
	Schedule, Validity string
	RegisteredDelivery uint8
	DataCoding         uint8
	Short              []byte
	TLVs               []TLV
	// Cut says that the user data of a delivery ends before its stated length.
	Cut bool
}

// TLV is an optional parameter.
type TLV struct {
	Tag   uint16
	Value []byte
}

const (
	tagDestSubunit  = 0x0005
	tagTimeToLive   = 0x0017
	tagReceiptedID  = 0x001E
	tagDestPort     = 0x020B
	tagSARReference = 0x020C
	tagSARTotal     = 0x020E
	tagSARNumber    = 0x020F
	tagVersion      = 0x0210
	tagNetworkError = 0x0423
	tagPayload      = 0x0424
	tagMessageState = 0x0427
)

// ErrMalformed is wrapped by errors about content that no retry can mend.
var ErrMalformed = errors.New("malformed message")

var errNoUserData = fmt.Errorf("%w: the PDU ends before its user data", ErrMalformed)

// tlv returns the value of the first TLV that has the tag, or nil.
func (m *Message) tlv(tag uint16) []byte {
	for _, t := range m.TLVs {
		if t.Tag == tag {
			return t.Value
		}
	}
	return nil
}

// encode returns the body of a submit_sm or a deliver_sm.
func (m *Message) encode() []byte {
	size := 80 + len(m.Short)
	for _, t := range m.TLVs {
		size += 4 + len(t.Value)
	}
	b := appendString(make([]byte, 0, size), m.ServiceType)
	b = appendString(append(b, m.Source.TON, m.Source.NPI), m.Source.Value)
	b = appendString(append(b, m.Dest.TON, m.Dest.NPI), m.Dest.Value)
	b = append(b, m.ESMClass, m.ProtocolID, m.Priority)
	b = appendString(appendString(b, m.Schedule), m.Validity)
	b = append(b, m.RegisteredDelivery, 0, m.DataCoding, 0) // replace_if_present_flag, sm_default_msg_id
	b = append(append(b, byte(len(m.Short))), m.Short...)
	for _, t := range m.TLVs {
		b = binary.BigEndian.AppendUint16(b, t.Tag)
		b = binary.BigEndian.AppendUint16(b, uint16(len(t.Value)))
		b = append(b, t.Value...)
	}
	return b
}

func appendString(b []byte, s string) []byte { return append(append(b, s...), 0) }

// decodeMessage reads a deliver_sm or a data_sm. It does not hold the SMSC to
// the standard's field sizes, which many exceed, and of a damaged tail it keeps
// what there is of the user data and drops the rest.
func decodeMessage(p pdu) (*Message, error) {
	f := fields{rest: p.body}
	m, shortSize := f.head(p.command)
	if f.overrun {
		return nil, errNoUserData
	}
	m.Short = f.upTo(shortSize)
	m.Cut = len(m.Short) < shortSize
	// Fewer than four octets at the end are padding.
	for len(f.rest) >= 4 {
		tag, size := number(f.octets(2)), number(f.octets(2))
		value := f.upTo(size)
		if len(value) < size {
			if tag != tagPayload || len(m.userData()) > 0 {
				break
			}
			m.Cut = true
		}
		m.TLVs = append(m.TLVs, TLV{Tag: uint16(tag), Value: value})
	}
	if m.Cut && len(m.userData()) == 0 && !m.IsReceipt() {
		return nil, errNoUserData
	}
	return m, nil
}

// fields reads a body from left to right. Past the end it gives zero values.
type fields struct {
	rest    []byte
	overrun bool
}

func (f *fields) octets(n int) []byte {
	if n < 0 || n > len(f.rest) {
		f.rest, f.overrun = nil, true
		return nil
	}
	b := f.rest[:n:n]
	f.rest = f.rest[n:]
	return b
}

func (f *fields) upTo(n int) []byte { return f.octets(min(n, len(f.rest))) }

func (f *fields) octet() uint8 { return uint8(number(f.octets(1))) }

func (f *fields) string() string {
	s := string(f.octets(bytes.IndexByte(f.rest, 0)))
	f.octets(1)
	return s
}

func (f *fields) address() Address {
	return Address{TON: f.octet(), NPI: f.octet(), Value: f.string()}
}

// head reads a message up to its user data, of which it returns the stated length.
func (f *fields) head(c command) (m *Message, shortSize int) {
	m = &Message{ServiceType: f.string(), Source: f.address(), Dest: f.address(), ESMClass: f.octet()}
	if c == dataSM {
		m.RegisteredDelivery, m.DataCoding = f.octet(), f.octet()
		return m, 0
	}
	m.ProtocolID, m.Priority = f.octet(), f.octet()
	m.Schedule, m.Validity = f.string(), f.string()
	m.RegisteredDelivery = f.octet()
	f.octet() // replace_if_present_flag
	m.DataCoding = f.octet()
	f.octet() // sm_default_msg_id
	return m, int(f.octet())
}

// number reads a big-endian integer of any width.
func number(b []byte) (n int) {
	for _, c := range b {
		n = n<<8 | int(c)
	}
	return n
}

// untilNUL reads a string whose terminator may be missing.
func untilNUL(b []byte) string {
	b, _, _ = bytes.Cut(b, []byte{0})
	return string(b)
}
