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
	esmReceipt      = 0x04
	esmHandsetAck   = 0x08
	esmIntermediate = 0x20
)

// The types of network in network_error_code run up to lastNetwork.
const (
	networkGSM  = 3
	lastNetwork = 8
)

// Receipt is what a delivery receipt says.
type Receipt struct {
	ID string
	// State is in upper case, and is the standard's word, such as DELIVRD, unless
	// the SMSC has its own.
	State string
	// Overruled is the state in the text, where message_state says another.
	Overruled string
	// Code is the network's error code as the SMSC wrote it. It may be empty.
	Code string
	// NotGSM says that the code is that of another type of network.
	NotGSM bool
	// Intermediate says that the SMSC has not finished with the message.
	Intermediate bool
}

// IsReceipt tells a report on one of our messages from a subscriber's message.
// The text alone never makes one, or a subscriber could type a receipt.
func (m *Message) IsReceipt() bool {
	switch {
	case m.ESMClass&(esmReceipt|esmIntermediate) != 0, m.tlv(tagReceiptedID) != nil && m.tlv(tagMessageState) != nil:
		return true
	case m.ESMClass&esmTypeMask == esmHandsetAck: // some SMSCs mark their receipts so
		_, err := m.Receipt()
		return err == nil
	}
	return false
}

// Receipt reads the message as a receipt. It needs only an id and a state, and
// where the TLVs and the text disagree, the TLVs win.
func (m *Message) Receipt() (Receipt, error) {
	// Some SMSCs copy the UDH bit of the submit, but no header. A receipt has no
	// use for one so long that its length is a printable character.
	data := m.userData()
	if len(data) > 0 && data[0] < ' ' {
		data = m.Content().Data
	}
	// Whatever data_coding says, the fields are ASCII, at times widened to UCS-2.
	if bytes.IndexByte(data, 0) >= 0 {
		data = bytes.ReplaceAll(data, []byte{0}, nil)
	}
	r := parseReceiptText(string(data))
	if m.Cut && bytes.HasSuffix(data, []byte(r.ID)) {
		r.ID = "" // the start of one id may be the whole of another
	}
	r.Intermediate = m.ESMClass&esmTypeMask == esmIntermediate

	if id := untilNUL(m.tlv(tagReceiptedID)); id != "" {
		r.ID = id
	}
	if state := number(m.tlv(tagMessageState)); state > 0 && state < len(states) {
		if r.State != states[state] {
			r.State, r.Overruled = states[state], r.State
		}
	} else if r.State == "" && m.tlv(tagMessageState) != nil {
		r.State = strconv.Itoa(state)
	}
	// The first of its three octets is the type of network.
	if v := m.tlv(tagNetworkError); len(v) == 3 && number(v[1:]) != 0 {
		r.Code, r.NotGSM = strconv.Itoa(number(v[1:])), v[0] != 0 && v[0] != networkGSM && v[0] <= lastNetwork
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
