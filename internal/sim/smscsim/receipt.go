package smscsim

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
)

// Receipt is one delivery receipt of a [Verdict].
type Receipt struct {
	// State is a word such as DELIVRD, UNDELIV or ACCEPTD.
	State string
	Err   int
	// Network, unless it is 0, puts Err in network_error_code too, under that type.
	Network byte
	// Delay counts from the submit's arrival.
	Delay time.Duration
}

// outcomes has the states that tell what became of a message.
var outcomes = map[string]sim.Outcome{
	"DELIVRD": sim.Deliver, "EXPIRED": sim.Expire, "UNDELIV": sim.Undeliver, "DELETED": sim.Undeliver, "REJECTD": sim.Undeliver,
	"SKIPPED": sim.Undeliver,
}

func (r Receipt) final() bool { return outcomes[r.State] != "" }

// ReceiptForm is the way in which a receipt is written.
type ReceiptForm int

// The forms.
const (
	TextAndTLVs ReceiptForm = iota
	TextOnly
	TLVsOnly
	// Loose has only id, stat and err, and no TLVs.
	Loose
	// DataSM is TextAndTLVs in a data_sm.
	DataSM
)

// ReceiptFlaw is a way in which SMSCs get a receipt wrong.
type ReceiptFlaw int

// The flaws.
const (
	// CutTLV ends the receipt with a TLV that claims 8 octets and has 3.
	CutTLV ReceiptFlaw = iota + 1
	// StrayUDHBit announces a header that is not there, before a text so long that
	// its first letter could be the header's length.
	StrayUDHBit
)

// ReceiptAddresses is the way in which a receipt's two addresses are filled.
type ReceiptAddresses int

// The ways.
const (
	// Swapped is the standard: from the recipient to the sender.
	Swapped ReceiptAddresses = iota
	// NoAddresses leaves both empty.
	NoAddresses
	// NationalNumber is Swapped with the recipient in national form, TON 2, if it
	// has Options.CountryCode.
	NationalNumber
	// NotSwapped copies the submit's addresses.
	NotSwapped
)

// stateWords are in the order of message_state, which counts from 1.
var stateWords = []string{"ENROUTE", "DELIVRD", "EXPIRED", "DELETED", "UNDELIV", "ACCEPTD", "UNKNOWN", "REJECTD", "SKIPPED"}

func (s *Server) receipt(m *Submit, number uint64, r Receipt, submitted time.Time) *delivery {
	id, form := fmt.Sprintf(s.opts.ReceiptID, number), s.opts.ReceiptForm
	text, e := s.receiptText(id, r, submitted), s.receiptEnvelope(m)
	if s.opts.ReceiptFlaw == StrayUDHBit {
		text = append(text, "The first 20 letters"...)
		e.esmClass |= esmUDH
	}
	d := &delivery{command: cmdDeliver, host: s.opts.ReceiptHost}
	if form == DataSM {
		d.command, d.body = cmdData, e.dataSM(text)
	} else {
		d.body = e.deliverSM(text)
	}
	if form != TextOnly && form != Loose {
		s.addReceiptTLVs(d, m, id, r)
	}
	if s.opts.ReceiptFlaw == CutTLV {
		d.body = append(d.body, 0x15, 0x01, 0, 8, 'a', 'b', 'c')
	}
	return d
}

func (s *Server) addReceiptTLVs(d *delivery, m *Submit, id string, r Receipt) {
	d.body = putTLV(d.body, tlvReceiptedID, cString(id)...)
	if state := slices.Index(stateWords, r.State) + 1; state > 0 {
		d.body = putTLV(d.body, tlvState, byte(state))
	}
	if r.Network != 0 {
		d.body = putTLV(d.body, tlvNetworkError, r.Network, byte(r.Err>>8), byte(r.Err))
	}
	if s.opts.Rapporto {
		d.body = putTLV(putTLV(d.body, tlvChannel, cString("push")...), tlvSeen, 0)
		if ptag, ok := m.TLVs[tlvPtag]; ok {
			d.body = putTLV(d.body, tlvPtag, ptag...)
		}
	}
}

func (s *Server) receiptEnvelope(m *Submit) envelope {
	e := envelope{from: m.To, to: m.From, esmClass: esmReceipt}
	switch s.opts.ReceiptAddresses {
	case NoAddresses:
		e.from, e.to = "", ""
	case NationalNumber:
		if rest, ok := strings.CutPrefix(digitsOf(m.To), s.opts.CountryCode); ok {
			e.from, e.fromNational = s.opts.TrunkPrefix+rest, true
		}
	case NotSwapped:
		e.from, e.to = m.From, m.To
	}
	return e
}

func (s *Server) receiptText(id string, r Receipt, submitted time.Time) []byte {
	const stamp = "0601021504"
	from, done := submitted.UTC().Format(stamp), submitted.Add(r.Delay).UTC().Format(stamp)
	delivered := 0
	if r.State == "DELIVRD" {
		delivered = 1
	}
	switch {
	case s.opts.ReceiptForm == TLVsOnly:
		return nil
	case s.opts.ReceiptForm == Loose:
		return fmt.Appendf(nil, "id:%s stat:%s err:%d", id, r.State, r.Err)
	case s.opts.Rapporto:
		return fmt.Appendf(nil, "id: %s sub: 001 dlvrd: %03d submit date: %s done date: %s seen date: %s stat: %s err: %03d text: ",
			id, delivered, from, done, done, r.State, r.Err)
	default:
		return fmt.Appendf(nil, "id:%s sub:001 dlvrd:%03d submit date:%s done date:%s stat:%s err:%03d text:",
			id, delivered, from, done, r.State, r.Err)
	}
}
