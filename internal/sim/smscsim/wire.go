package smscsim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// Command ids.
const (
	cmdBindReceiver    = 0x001
	cmdBindTransmitter = 0x002
	cmdSubmit          = 0x004
	cmdDeliver         = 0x005
	cmdUnbind          = 0x006
	cmdBindTransceiver = 0x009
	cmdEnquireLink     = 0x015
	cmdData            = 0x103
	cmdResponse        = 0x80000000 // alone, it is generic_nack
)

// Command statuses, by their names in the standard.
const (
	rInvMsgLen       = 0x01
	rInvCmdLen       = 0x02
	rInvCmdID        = 0x03
	rInvBndSts       = 0x04
	rAlyBnd          = 0x05
	rSysErr          = 0x08
	rInvSrcAdr       = 0x0A
	rInvDstAdr       = 0x0B
	rBindFail        = 0x0D
	rInvPaswd        = 0x0E
	rInvSysID        = 0x0F
	rMsgQFul         = 0x14
	rInvSerTyp       = 0x15
	rInvESMClass     = 0x43
	rSubmitFail      = 0x45
	rInvDstTON       = 0x50
	rInvSysTyp       = 0x53
	rThrottled       = 0x58
	rInvSched        = 0x61
	rInvExpiry       = 0x62
	rxPAppn          = 0x65
	rMissingOptParam = 0xC3
	rInvOptParamVal  = 0xC4
)

// TLV tags.
const (
	tlvReceiptedID  = 0x001E
	tlvSARRef       = 0x020C
	tlvSARTotal     = 0x020E
	tlvSARSeq       = 0x020F
	tlvNetworkError = 0x0423
	tlvPayload      = 0x0424
	tlvState        = 0x0427
)

// Bits of esm_class.
const (
	esmReceipt = 0x04
	esmUserAck = 0x10
	esmUDH     = 0x40
)

var be = binary.BigEndian

type frame struct {
	command, status, sequence uint32
	body                      []byte
}

func readFrame(r io.Reader) (frame, error) {
	var head [16]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return frame{}, err
	}
	length := be.Uint32(head[:])
	if length < 16 || length > 1<<17 {
		return frame{}, fmt.Errorf("command_length %d", length)
	}
	f := frame{be.Uint32(head[4:]), be.Uint32(head[8:]), be.Uint32(head[12:]), make([]byte, length-16)}
	_, err := io.ReadFull(r, f.body)
	return f, err
}

func putFrame(out []byte, f frame) []byte {
	for _, word := range [...]uint32{uint32(16 + len(f.body)), f.command, f.status, f.sequence} {
		out = be.AppendUint32(out, word)
	}
	return append(out, f.body...)
}

func putTLV(out []byte, tag uint16, value ...byte) []byte {
	return append(be.AppendUint16(be.AppendUint16(out, tag), uint16(len(value))), value...)
}

func cString(s string) []byte { return append([]byte(s), 0) }

// scanner reads a body, and notes if it was too short.
type scanner struct {
	data  []byte
	short bool
}

func (sc *scanner) take(n int) []byte {
	if n > len(sc.data) {
		sc.data, sc.short = nil, true
		return make([]byte, n)
	}
	taken := sc.data[:n]
	sc.data = sc.data[n:]
	return taken
}

func (sc *scanner) byte() byte { return sc.take(1)[0] }

func (sc *scanner) text() string {
	text, rest, found := bytes.Cut(sc.data, []byte{0})
	sc.data, sc.short = rest, sc.short || !found
	return string(text)
}

// Submit is a submit_sm as it came, and what the server made of it.
type Submit struct {
	ServiceType                            string
	From, To                               string
	SourceTON, SourceNPI, DestTON, DestNPI byte
	ESMClass, RegisteredDelivery           byte
	DataCoding                             byte
	Schedule, Validity                     string
	ShortMessage                           []byte
	TLVs                                   map[uint16][]byte

	// Text is this part's. Part counts from 1 up to Of.
	Text      string
	Reference uint16
	Part, Of  int
	// Flash says that data_coding has message class 0.
	Flash bool
}

func parseSubmit(body []byte) (m Submit, ok bool) {
	sc := scanner{data: body}
	m.ServiceType = sc.text()
	m.SourceTON, m.SourceNPI, m.From = sc.byte(), sc.byte(), sc.text()
	m.DestTON, m.DestNPI, m.To = sc.byte(), sc.byte(), sc.text()
	m.ESMClass = sc.take(3)[0] // then protocol_id and priority_flag
	m.Schedule, m.Validity = sc.text(), sc.text()
	flags := sc.take(5)
	m.RegisteredDelivery, m.DataCoding = flags[0], flags[2]
	m.ShortMessage = sc.take(int(flags[4]))
	if len(sc.data) > 0 {
		m.TLVs = make(map[uint16][]byte)
	}
	for len(sc.data) > 0 {
		head := sc.take(4)
		if _, twice := m.TLVs[be.Uint16(head)]; twice {
			return m, false
		}
		m.TLVs[be.Uint16(head)] = sc.take(int(be.Uint16(head[2:])))
	}
	return m, !sc.short
}

// userData finds the text's octets and the part's place. Headers must be whole.
func (m *Submit) userData() (data []byte, status uint32) {
	data, m.Part, m.Of = m.ShortMessage, 1, 1
	if payload, ok := m.TLVs[tlvPayload]; ok {
		if len(data) > 0 {
			return nil, rInvOptParamVal
		}
		data = payload
	}
	if ref, total, seq := m.TLVs[tlvSARRef], m.TLVs[tlvSARTotal], m.TLVs[tlvSARSeq]; ref != nil || total != nil || seq != nil {
		if len(ref) != 2 || len(total) != 1 || len(seq) != 1 {
			return nil, rInvOptParamVal
		}
		m.Reference, m.Of, m.Part = be.Uint16(ref), int(total[0]), int(seq[0])
	}
	if m.ESMClass&esmUDH != 0 {
		sc := scanner{data: data}
		header := scanner{data: sc.take(int(sc.byte()))}
		for len(header.data) > 0 {
			switch id, v := header.byte(), header.take(int(header.byte())); {
			case id == 0 && len(v) == 3:
				m.Reference, m.Of, m.Part = uint16(v[0]), int(v[1]), int(v[2])
			case id == 8 && len(v) == 4:
				m.Reference, m.Of, m.Part = be.Uint16(v), int(v[2]), int(v[3])
			}
		}
		if sc.short || header.short {
			return nil, rInvESMClass
		}
		data = sc.data
	}
	if m.Part < 1 || m.Part > m.Of {
		return nil, rInvOptParamVal
	}
	return data, 0
}

// envelope is the part of a deliver_sm or data_sm before its text.
type envelope struct {
	from, to         string
	fromNational     bool
	esmClass, coding byte
}

func (e envelope) addresses(size int) []byte {
	out := make([]byte, 1, size+160) // an empty service_type, and room for TLVs
	for i, address := range [...]string{e.from, e.to} {
		switch digits := digitsOf(address); {
		case i == 0 && e.fromNational:
			out = append(append(out, 2, 1), digits...)
		case len(digits) > 8:
			out = append(append(out, 1, 1), digits...)
		case digits == address:
			out = append(append(out, 0, 1), digits...)
		default:
			out = append(append(out, 5, 0), address...)
		}
		out = append(out, 0)
	}
	return append(out, e.esmClass)
}

func (e envelope) deliverSM(short []byte) []byte {
	return append(append(e.addresses(len(short)), 0, 0, 0, 0, 0, 0, e.coding, 0, byte(len(short))), short...)
}

func (e envelope) dataSM(payload []byte) []byte {
	return putTLV(append(e.addresses(len(payload)), 0, e.coding), tlvPayload, payload...)
}

func digitsOf(s string) string {
	return string(slices.DeleteFunc([]byte(s), func(c byte) bool { return c < '0' || c > '9' }))
}
