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
	parts := in.encode(s.opts.Alphabet)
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
	for _, body := range chosen {
		s.stats.Unacknowledged++
		s.route(&delivery{cmdDeliver, body}, bind, nil)
	}
	return nil
}

// encode returns a deliver_sm body for each part. Like some handsets, it splits
// with no regard for escapes and surrogate pairs.
func (in Inbound) encode(alphabet message.Encoding) (bodies [][]byte) {
	enc := smstext.Choose(in.Text, alphabet)
	data := smstext.Encode(in.Text, enc)
	e := envelope{from: in.From, to: in.To}
	room := 153
	switch enc {
	case message.UCS2:
		e.coding, room = 8, 134
	case message.Latin1:
		room = 134
	}
	switch {
	case in.Concat == Payload:
		return [][]byte{putTLV(e.deliverSM(nil), tlvPayload, data...)}
	case smstext.Parts(in.Text, enc) == 1:
		return [][]byte{e.deliverSM(data)}
	case in.Concat == UDH16:
		room -= 2
	}
	if in.Concat != SAR {
		e.esmClass = esmUDH
	}

	chunks := slices.Collect(slices.Chunk(data, room))
	high, low, total := byte(in.Reference>>8), byte(in.Reference), byte(len(chunks))
	for i, chunk := range chunks {
		var body []byte
		switch n := byte(i + 1); in.Concat {
		case SAR:
			body = putTLV(putTLV(putTLV(e.deliverSM(chunk), tlvSARRef, high, low), tlvSARTotal, total), tlvSARSeq, n)
		case UDH16:
			body = e.deliverSM(append([]byte{6, 8, 4, high, low, total, n}, chunk...))
		default:
			body = e.deliverSM(append([]byte{5, 0, 3, low, total, n}, chunk...))
		}
		bodies = append(bodies, body)
	}
	return bodies
}
