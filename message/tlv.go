package message

import (
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxTLVsSize limits the octets that a job's TLVs add to each submit.
const MaxTLVsSize = 4 << 10

// TLVs holds optional parameters of SMPP by tag. A value's bytes go as they are,
// with no terminator. In JSON it is {"0x1401": "text", "0x1402": {"hex": "00ff"}}.
type TLVs map[uint16]string

// ownTags carry the text and its parts, which only smsq can get right.
var ownTags = map[uint16]string{
	0x020C: "sar_msg_ref_num", 0x020E: "sar_total_segments", 0x020F: "sar_segment_seqnum", 0x0424: "message_payload",
}

// Add sets a parameter whose tag is written as 0x1401, or in decimal. It refuses a
// tag that is set already or that smsq needs, and a value beyond MaxTLVsSize.
func (t TLVs) Add(tag, value string) error {
	digits, isHex := strings.CutPrefix(strings.ToLower(tag), "0x")
	base := 10
	if isHex {
		base = 16
	}
	parsed, err := strconv.ParseUint(digits, base, 16)
	n := uint16(parsed)
	switch _, twice := t[n]; {
	case err != nil || n == 0:
		return errors.New("has a tag that is no number from 0x0001 to 0xFFFF")
	case twice:
		return fmt.Errorf("has the tag 0x%04X twice", n)
	case ownTags[n] != "":
		return fmt.Errorf("has the tag 0x%04X, %s, which smsq sets itself", n, ownTags[n])
	case t.Size()+tlvHeader+len(value) > MaxTLVsSize:
		return fmt.Errorf("is larger than %d KiB", MaxTLVsSize>>10)
	}
	t[n] = value
	return nil
}

// AddHex is Add for a value that is written in hexadecimal.
func (t TLVs) AddHex(tag, digits string) error {
	value, err := hex.DecodeString(digits)
	if err != nil {
		return errors.New("has a hex value that is not pairs of hexadecimal digits")
	}
	return t.Add(tag, string(value))
}

const tlvHeader = 4 // a tag and a length

// Size returns the octets that the parameters take in a PDU.
func (t TLVs) Size() (n int) {
	for _, value := range t {
		n += tlvHeader + len(value)
	}
	return n
}

// MarshalJSON implements json.Marshaler. A value that is not printable goes as hex.
func (t TLVs) MarshalJSON() ([]byte, error) {
	b := []byte{'{'}
	for i, tag := range slices.Sorted(maps.Keys(t)) {
		if i > 0 {
			b = append(b, ',')
		}
		b = fmt.Appendf(b, `"0x%04X":`, tag)
		if value := t[tag]; utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl) {
			b, _ = jsontext.AppendQuote(b, value) // it fails only for invalid UTF-8
		} else {
			b = fmt.Appendf(b, `{"hex":"%x"}`, value)
		}
	}
	return append(b, '}'), nil
}

// UnmarshalJSON implements json.Unmarshaler, with the checks of Add.
func (t *TLVs) UnmarshalJSON(data []byte) (err error) {
	if string(data) == "null" {
		return nil
	}
	if *t, err = readTLVs(data); err != nil {
		return fmt.Errorf("tlvs %w", err)
	}
	return nil
}

func readTLVs(v jsontext.Value) (TLVs, error) {
	t := TLVs{}
	var fault error
	if err := eachField(v, func(tag []byte, value jsontext.Value) {
		if fault == nil && value.Kind() != 'n' {
			fault = t.read(string(tag), value)
		}
	}); err != nil {
		return nil, errors.New(`must be an object such as {"0x1401": "text"}`)
	}
	if fault != nil || len(t) == 0 {
		return nil, fault
	}
	return t, nil
}

func (t TLVs) read(tag string, v jsontext.Value) error {
	if v.Kind() == '"' {
		text, err := readString(v, MaxJobSize)
		if err != nil {
			return err
		}
		return t.Add(tag, text)
	}
	// A number is refused: it could mean its digits, or an integer of any width.
	members, digits, found := 0, "", false
	err := eachField(v, func(name []byte, value jsontext.Value) {
		text, err := readString(value, MaxJobSize)
		members, digits, found = members+1, text, err == nil && string(name) == "hex"
	})
	if err != nil || members != 1 || !found {
		return errors.New(`has a value that is neither a string nor such as {"hex": "00ff"}`)
	}
	return t.AddHex(tag, digits)
}
