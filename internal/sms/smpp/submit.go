package smpp

import "time"

// Submit is a client's submit_sm or data_sm. It is read more strictly than a delivery: a
// client can mend what it is refused, and a guess would be sent to a subscriber.
type Submit struct {
	Message
	// Data is the user data without its header.
	Data []byte
	// Part is 1 of 1 for a message that stands alone.
	Part Part
	// TTL is qos_time_to_live, which a data_sm has in place of a validity.
	TTL time.Duration
	// Display says that dest_addr_subunit asks for a flash message.
	Display bool
}

const subunitDisplay = 1

// decodeSubmit returns an error that wraps the Status to refuse with.
func decodeSubmit(p pdu) (*Submit, error) {
	f := fields{rest: p.body}
	m, shortSize := f.head(p.command)
	if f.overrun {
		return nil, statusBadLength.Because("the PDU ends before its user data")
	}
	if m.Short = f.octets(shortSize); f.overrun {
		return nil, BadMessageLength.Because("short_message is shorter than sm_length")
	}
	// Fewer than four octets at the end are padding.
	for len(f.rest) >= 4 {
		tag := uint16(number(f.octets(2)))
		if m.TLVs = append(m.TLVs, TLV{tag, f.octets(number(f.octets(2)))}); f.overrun {
			return nil, BadTLVs.Because("a TLV is shorter than its length")
		}
	}

	s := &Submit{Message: *m, Data: m.userData(), Part: Part{Number: 1, Total: 1}}
	subunit, ttl := number(m.tlv(tagDestSubunit)), m.tlv(tagTimeToLive)
	switch {
	case m.ESMClass&esmTypeMask != 0:
		return nil, BadESMClass.Because("esm_class marks the message as an acknowledgement")
	case len(m.Short) > 0 && len(m.tlv(tagPayload)) > 0:
		return nil, ForbiddenTLV.Because("there is both a short_message and a message_payload")
	case number(m.tlv(tagDestPort)) != 0, subunit != 0 && subunit != subunitDisplay:
		return nil, ForbiddenTLV.Because("the message is for a port or a part of the handset")
	case len(ttl) > 4:
		return nil, BadTLVValue.Because("qos_time_to_live has more than four octets")
	}
	s.TTL, s.Display = time.Duration(number(ttl))*time.Second, subunit == subunitDisplay
	if err := s.readSAR(); err != nil {
		return nil, err
	}
	if err := s.readHeader(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Submit) readSAR() error {
	part := s.sar()
	switch {
	case part.Number == 0 && part.Total == 0: // some libraries always send the three
	case !part.possible() || s.tlv(tagSARReference) == nil:
		return BadTLVValue.Because("the sar_ parameters are incomplete or out of range")
	default:
		s.Part = part
	}
	return nil
}

// readHeader takes the header off the data. Only one that joins parts can be honoured.
func (s *Submit) readHeader() error {
	if s.ESMClass&esmUDH == 0 {
		return nil
	}
	f := fields{rest: s.Data}
	header := fields{rest: f.octets(int(f.octet()))}
	part, ok := concatElement(header.octet(), header.octets(int(header.octet())))
	switch {
	case f.overrun || header.overrun:
		return BadESMClass.Because("the UDH is missing or cut short")
	case !ok || len(header.rest) > 0:
		return BadESMClass.Because("the UDH does more than join parts")
	case !part.possible():
		return BadESMClass.Because("the UDH has a part's number that is out of range")
	}
	s.Data, s.Part = f.rest, part
	return nil
}
