package smpp

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
)

// esm_class holds the message's type under a mask.
const (
	esmTypeMask     = 0x3C
	esmIntermediate = 0x20
)

// Receipt is what a delivery receipt says.
type Receipt struct {
	ID string
	// State is in upper case, and is the standard's word, such as DELIVRD, unless
	// the SMSC has its own.
	State string
	// Code is the network's error code as the SMSC wrote it. It may be empty.
	Code string
	// Intermediate says that the SMSC has not finished with the message.
	Intermediate bool
}

// states holds the words for the values of message_state.
var states = [...]string{1: "ENROUTE", "DELIVRD", "EXPIRED", "DELETED", "UNDELIV", "ACCEPTD", "UNKNOWN", "REJECTD"}

// IsReceipt tells a report on one of our messages from a subscriber's message.
// The text has no say in this, or a subscriber could type a receipt.
func (m *Message) IsReceipt() bool {
	return m.ESMClass&esmTypeMask != 0 || m.tlv(tagReceiptedID) != nil && m.tlv(tagMessageState) != nil
}

// Receipt reads the message as a receipt. It needs only an id and a state, and
// where the TLVs and the text disagree, the TLVs win.
func (m *Message) Receipt() (Receipt, error) {
	data, _, err := m.Content()
	if err != nil {
		data = m.userData() // some SMSCs copy the UDH bit of the submit, but no header
	}
	// Whatever data_coding says, the fields are ASCII, at times widened to UCS-2.
	if bytes.IndexByte(data, 0) >= 0 {
		data = bytes.ReplaceAll(data, []byte{0}, nil)
	}
	r := parseReceiptText(string(data))
	r.Intermediate = m.ESMClass&esmTypeMask == esmIntermediate

	if id := untilNUL(m.tlv(tagReceiptedID)); id != "" {
		r.ID = id
	}
	if state := number(m.tlv(tagMessageState)); state > 0 && state < len(states) {
		r.State = states[state]
	} else if r.State == "" && m.tlv(tagMessageState) != nil {
		r.State = strconv.Itoa(state)
	}
	// The first of its three octets is the type of network.
	if v := m.tlv(tagNetworkError); len(v) == 3 && number(v[1:]) != 0 {
		r.Code = strconv.Itoa(number(v[1:]))
	}

	switch {
	case r.ID == "":
		return Receipt{}, fmt.Errorf("%w: a receipt without an id", ErrMalformed)
	case r.State == "":
		return Receipt{}, fmt.Errorf("%w: a receipt without a state", ErrMalformed)
	}
	return r, nil
}

// parseReceiptText reads "id:501 sub:001 … stat:DELIVRD err:000 text:…", with any
// of the fields, in any case. It stops at text, which quotes the user.
func parseReceiptText(s string) (r Receipt) {
	for {
		before, after, found := strings.Cut(s, ":")
		key := strings.ToLower(before[strings.LastIndexAny(before, blanks)+1:])
		if !found || key == "text" {
			return r
		}
		var value string
		value, s = cutValue(after)
		switch key {
		case "id":
			r.ID = value
		case "stat":
			r.State = strings.ToUpper(value)
		case "err":
			r.Code = value
		}
	}
}

const blanks = " \t\r\n"

// cutValue returns the word that s starts with. After a blank, that word may be
// the next key instead, and then the value is empty.
func cutValue(s string) (value, rest string) {
	value = strings.TrimLeft(s, blanks)
	spaced := len(value) < len(s)
	if end := strings.IndexAny(value, blanks); end >= 0 {
		value, rest = value[:end], value[end:]
	}
	if spaced && (strings.Contains(value, ":") || strings.HasPrefix(rest, " date:")) {
		return "", s
	}
	return value, rest
}
