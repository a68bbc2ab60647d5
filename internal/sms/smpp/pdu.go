// Package smpp is SMPP 3.4: the few PDUs that a gateway needs, and a [Session] that
// keeps one bind, at the client's end after [Bind] or at the server's after [Accept].
//
// It makes three promises. The peer's message is acknowledged only once its handler
// has succeeded. Every message of ours ends, by its response, a generic_nack, a timeout
// or the end of the bind. And an error wraps [ErrNotSent] only if no byte of the
// message can have left.
package smpp

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	headerSize = 16
	// maxPDUSize leaves room for the largest message_payload.
	maxPDUSize  = 72 << 10
	maxSequence = 0x7FFFFFFF
	readBuffer  = 32 << 10
	version     = 0x34
)

type command uint32

const (
	bindReceiver      command = 0x001
	bindTransmitter   command = 0x002
	querySM           command = 0x003
	submitSM          command = 0x004
	deliverSM         command = 0x005
	unbind            command = 0x006
	cancelSM          command = 0x008
	bindTransceiver   command = 0x009
	enquireLink       command = 0x015
	alertNotification command = 0x102
	dataSM            command = 0x103

	// response is the bit that turns a request's id into that of its response.
	response    command = 0x80000000
	genericNack         = response
)

func (c command) String() string { return fmt.Sprintf("0x%08X", uint32(c)) }

func (c command) isBind() bool {
	return c == bindReceiver || c == bindTransmitter || c == bindTransceiver
}

type pdu struct {
	command  command
	status   Status
	sequence uint32
	body     []byte
}

var errBadLength = errors.New("the peer does not speak SMPP: impossible command_length")

func readPDU(r *bufio.Reader) (pdu, error) {
	header, err := r.Peek(headerSize)
	if err != nil {
		return pdu{}, err
	}
	size := binary.BigEndian.Uint32(header)
	if size < headerSize || size > maxPDUSize {
		return pdu{}, fmt.Errorf("%w %d", errBadLength, size)
	}
	p := pdu{
		command:  command(binary.BigEndian.Uint32(header[4:])),
		status:   Status(binary.BigEndian.Uint32(header[8:])),
		sequence: binary.BigEndian.Uint32(header[12:]),
		body:     make([]byte, size-headerSize),
	}
	_, _ = r.Discard(headerSize) // Peek has buffered it
	_, err = io.ReadFull(r, p.body)
	return p, err
}

func (p pdu) appendTo(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(headerSize+len(p.body)))
	b = binary.BigEndian.AppendUint32(b, uint32(p.command))
	b = binary.BigEndian.AppendUint32(b, uint32(p.status))
	b = binary.BigEndian.AppendUint32(b, p.sequence)
	return append(b, p.body...)
}

// emptyID is the body of a response to deliver_sm or data_sm that has no id to give.
var emptyID = []byte{0}

// reply returns the response to p.
func (p pdu) reply(status Status) pdu {
	r := pdu{command: p.command | response, status: status, sequence: p.sequence}
	if p.command == deliverSM || p.command == dataSM {
		r.body = emptyID
	}
	return r
}

// replyWith returns the response to p that has the body, or that refuses p because of err.
func (p pdu) replyWith(body []byte, err error) pdu {
	r := p.reply(StatusOf(err))
	if err == nil {
		r.body = body
	}
	return r
}
