package smscsim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

// Concat is the way in which a long inbound message comes.
type Concat int

// The ways.
const (
	UDH8 Concat = iota
	UDH16
	SAR
	Payload
)

// Inbound is a subscriber's message.
type Inbound struct {
	From, To, Text string

	// NationalFrom gives From the type of a national number.
	NationalFrom bool
	// UserAck marks the message as the subscriber's acknowledgement, esm_class 0x10.
	UserAck bool
	// LockingShift and SingleShift name national tables in each part's header. Text
	// then holds septets, one to a byte.
	LockingShift, SingleShift byte

	Concat Concat
	// Reference ties the parts together. 0 takes a fresh one.
	Reference uint16
	// Parts lists the parts to send, counting from 1, in order. Default: all.
	Parts []int
	// Bind picks among the binds that receive, counting from 1 for the oldest.
	// With 0 they take turns, and without any the message waits for one.
	Bind int
}

// Inject delivers a subscriber's message, and repeats it until it is acknowledged.
func (s *Server) Inject(in Inbound) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if in.Reference == 0 {
		s.reference++
		in.Reference = s.reference
	}
	parts := in.encode(s.alphabet())
	chosen := parts
	if in.Parts != nil {
		chosen = nil
		for _, n := range in.Parts {
			if n < 1 || n > len(parts) {
				return fmt.Errorf("no part %d in a message of %d", n, len(parts))
			}
			chosen = append(chosen, parts[n-1])
		}
	}

	var bind *link
	switch {
	case len(parts) > 255, len(in.Text) > 32000:
		return errors.New("the text is too long for an SMS")
	case s.stats.Unacknowledged >= maxOwed:
		return errors.New("too many deliveries are waiting for a client")
	case in.Bind < 0 || in.Bind > len(s.takers):
		return fmt.Errorf("no bind %d among the %d that receive", in.Bind, len(s.takers))
	case in.Bind > 0:
		bind = s.takers[in.Bind-1]
	}
	delete(s.replies, digitsOf(in.From))
	for _, body := range chosen {
		s.stats.Unacknowledged++
		s.route(&delivery{command: cmdDeliver, body: body}, bind, nil)
	}
	return nil
}

// encode returns a deliver_sm body for each part. Like some handsets, it splits
// with no regard for escapes and surrogate pairs.
func (in Inbound) encode(alphabet message.Encoding) (bodies [][]byte) {
	enc := smstext.Choose(in.Text, alphabet)
	data, shifts := smstext.Encode(in.Text, enc), in.shiftElements()
	if shifts != nil {
		enc, data = message.GSM7, []byte(in.Text)
	}
	e := envelope{from: in.From, to: in.To, fromNational: in.NationalFrom}
	if in.UserAck {
		e.esmClass = esmUserAck
	}
	single, room := 160, 153
	switch enc {
	case message.UCS2:
		e.coding, single, room = 8, 140, 134
	case message.Latin1:
		single, room = 140, 134
	}
	switch {
	case in.Concat == Payload:
		e, data := e.withHeader(shifts, data)
		return [][]byte{putTLV(e.deliverSM(nil), tlvPayload, data...)}
	case len(data) <= single:
		e, data := e.withHeader(shifts, data)
		return [][]byte{e.deliverSM(data)}
	case in.Concat == UDH16:
		room -= 2
	}

	chunks := slices.Collect(slices.Chunk(data, room))
	high, low, total := byte(in.Reference>>8), byte(in.Reference), byte(len(chunks))
	for i, chunk := range chunks {
		var concat, tlvs []byte
		switch n := byte(i + 1); in.Concat {
		case SAR:
			tlvs = putTLV(putTLV(putTLV(nil, tlvSARRef, high, low), tlvSARTotal, total), tlvSARSeq, n)
		case UDH16:
			concat = []byte{8, 4, high, low, total, n}
		default:
			concat = []byte{0, 3, low, total, n}
		}
		e, data := e.withHeader(append(concat, shifts...), chunk)
		bodies = append(bodies, append(e.deliverSM(data), tlvs...))
	}
	return bodies
}

func (in Inbound) shiftElements() (elements []byte) {
	if in.SingleShift != 0 {
		elements = append(elements, 0x24, 1, in.SingleShift)
	}
	if in.LockingShift != 0 {
		elements = append(elements, 0x25, 1, in.LockingShift)
	}
	return elements
}

// withHeader puts a user data header before data, if there are elements for one.
func (e envelope) withHeader(elements, data []byte) (envelope, []byte) {
	if len(elements) == 0 {
		return e, data
	}
	e.esmClass |= esmUDH
	return e, slices.Concat([]byte{byte(len(elements))}, elements, data)
}
