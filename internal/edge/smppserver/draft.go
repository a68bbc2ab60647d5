package smppserver

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

// draft is what a submit asks for: a whole message, or one part of a long text.
type draft struct {
	// job lacks its id, its text and its metadata.
	job      message.Job
	from, to address
	place    smpp.Part
	piece    smstext.Piece
	receipt  receiptKind
}

// priorities are by priority_flag, whose default, 0, is its lowest. Without a priority a
// job is normal, or as high as its app may go.
var priorities = [...]message.Priority{"", message.High, message.High, message.Urgent}

const (
	// From firstSpecialProtocol on, protocol_id makes a message silent, has it replace another or sends it to the SIM.
	firstSpecialProtocol = 0x40
	firstVendorTag       = 0x1400
	lastVendorTag        = 0x3FFF
)

// draftOf refuses what smsq cannot send as it is meant. alphabet is that of data_coding 0.
func draftOf(s *smpp.Submit, alphabet message.Encoding, now time.Time) (d draft, err error) {
	d = draft{from: address(s.Source), to: address(s.Dest), place: s.Part, receipt: receiptKind(s.RegisteredDelivery & receiptBits)}
	encoding, flash := codingOf(s.DataCoding, alphabet)
	d.piece = smstext.Piece{Encoding: encoding, Data: s.Data}
	switch {
	case !d.from.valid():
		return d, smpp.BadSource.Because("source_addr must be up to 20 printable characters of ASCII")
	case !d.to.valid():
		return d, smpp.BadDest.Because("destination_addr must be up to 20 printable characters of ASCII")
	case int(s.Priority) >= len(priorities):
		return d, smpp.BadPriority.Because("priority_flag must be 0 to 3")
	case s.ProtocolID >= firstSpecialProtocol:
		return d, smpp.SubmitFailed.Because(fmt.Sprintf("smsq cannot pass protocol_id 0x%02X on", s.ProtocolID))
	case encoding == "":
		return d, smpp.BadCoding.Because(fmt.Sprintf("smsq sends only text, and not data_coding 0x%02X", s.DataCoding))
	case (encoding == message.GSM7 || encoding == message.ASCII) && slices.ContainsFunc(s.Data, func(c byte) bool { return c > 0x7F }):
		return d, smpp.BadCoding.Because(fmt.Sprintf("the text has an octet above 0x7F, which %s lacks; see smpp_server.default_alphabet", encoding))
	case encoding == message.UCS2 && len(s.Data)%2 == 1 && s.Part.Total == 1:
		return d, smpp.BadMessageLength.Because("a text in UCS-2 has an odd number of octets")
	case encoding == message.UCS2 && s.Part.Total == 1 && !bytes.Equal(smstext.Encode(smstext.Join(d.piece), encoding), s.Data):
		return d, smpp.BadCoding.Because("a text in UCS-2 has half of a surrogate pair")
	}
	d.job = message.Job{
		To: s.Dest.Readable(), From: s.Source.Readable(),
		Priority: priorities[s.Priority], Flash: flash || s.Display, TTL: message.Duration(s.TTL), TLVs: vendorTLVs(s.TLVs),
	}
	d.job.SendAt, d.job.ExpiresAt, err = timesOf(s, now)
	return d, err
}

// codingOf returns no encoding for binary data, and for a class that a job cannot have.
// Class 1 is what a handset takes a message without a class for.
func codingOf(dataCoding uint8, alphabet message.Encoding) (_ message.Encoding, flash bool) {
	switch dataCoding {
	case codingDefault:
		return alphabet, false
	case 0x01:
		return message.ASCII, false
	case 0x03:
		return message.Latin1, false
	case codingUCS2, 0x19:
		return message.UCS2, false
	case 0x18:
		return message.UCS2, true
	case 0x10, 0xF0:
		return alphabet, true
	case 0x11, 0xF1:
		return alphabet, false
	}
	return "", false
}

const (
	codingDefault = 0x00
	codingUCS2    = 0x08
)

func timesOf(s *smpp.Submit, now time.Time) (sendAt, expiresAt time.Time, err error) {
	if sendAt, err = smpp.ParseTime(s.Schedule, now); err != nil {
		return sendAt, expiresAt, smpp.BadSchedule.Because("schedule_delivery_time " + err.Error())
	}
	if !sendAt.After(now) {
		sendAt = time.Time{}
	}
	if expiresAt, err = smpp.ParseTime(s.Validity, now); err != nil {
		return sendAt, expiresAt, smpp.BadValidity.Because("validity_period " + err.Error())
	}
	if !expiresAt.IsZero() && !expiresAt.After(cmp.Or(sendAt, now)) {
		err = smpp.BadValidity.Because("validity_period ends before the message is due")
	}
	return sendAt, expiresAt, err
}

// vendorTLVs takes the first of a tag that is repeated.
func vendorTLVs(all []smpp.TLV) (tlvs message.TLVs) {
	for _, t := range slices.Backward(all) {
		if t.Tag < firstVendorTag || t.Tag > lastVendorTag {
			continue
		}
		if tlvs == nil {
			tlvs = message.TLVs{}
		}
		tlvs[t.Tag] = string(t.Value)
	}
	return tlvs
}
