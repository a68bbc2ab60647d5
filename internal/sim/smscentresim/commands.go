package smscentresim

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

type sentBulk struct {
	at time.Time
	// recipients have their last status.
	recipients []recipientResult
}

var (
	address   = regexp.MustCompile(`^\+[0-9]{7,15}$`)
	alphabets = map[string]message.Encoding{"lat": message.GSM7, "cyr": message.UCS2}

	lastStatus = map[sim.Outcome]string{
		sim.Undeliver: "UNDELIVERABLE",
		sim.Refuse:    "REJECTED",
		sim.Expire:    "EXPIRED",
		sim.NoReceipt: "ENROUTE",
	}
	onceFaults = map[sim.Outcome]Fault{
		sim.Throttle: {Status: http.StatusTooManyRequests},
		sim.Fault:    {Result: operationFailed},
		sim.NoCredit: {Result: operationFailed},
		sim.NoAnswer: {Drop: true},
	}
)

func (s *Server) sendMessage(b bulk) outcome {
	msgs, ok := s.compose(b)
	if !ok {
		return refusal(badParameters)
	}
	fault := s.nextFault(msgs)
	if fault != (Fault{}) && !fault.Drop {
		return outcome{fault: fault}
	}
	var cost int64
	for _, m := range msgs {
		cost += int64(m.SMS)
	}
	if cost > s.limit {
		return refusal(operationFailed)
	}
	s.limit -= cost

	s.lastBulk++
	answer, sent := &bulkResult{ID: b.ID, BulkID: s.lastBulk}, sentBulk{at: time.Now()}
	for i, r := range b.Recipients {
		s.lastSMS++
		msgs[i].At, msgs[i].ID = sent.at, strconv.FormatInt(s.lastSMS, 10)
		msgs[i].Outcome = sim.ReportOn(r.Address)
		status := cmp.Or(lastStatus[sim.OutcomeOf(r.Address)], "DELIVERED")
		answer.Recipients = append(answer.Recipients, recipientResult{ID: r.ID, Address: r.Address, SMSID: s.lastSMS})
		sent.recipients = append(sent.recipients, recipientResult{ID: r.ID, SMSID: s.lastSMS, Status: status})
	}
	s.bulks[s.lastBulk] = sent
	delete(s.bulks, s.lastBulk-maxBulks)
	return outcome{result: result{Bulk: answer}, fault: fault, accepted: msgs}
}

// compose checks a bulk and returns its messages as handsets would show them.
func (s *Server) compose(b bulk) ([]sim.Accepted, bool) {
	alphabet, ok := alphabets[b.Data.Charset]
	if !ok || b.ID == "" || b.Type != "sms" || len(b.Recipients) == 0 {
		return nil, false
	}
	from := b.AlphaName
	if from == "" || (s.opts.Senders != nil && !slices.Contains(s.opts.Senders, from)) {
		from = "SMS Centre"
	}
	msgs := make([]sim.Accepted, len(b.Recipients))
	for i, r := range b.Recipients {
		text := cmp.Or(r.Text, b.Data.Text)
		if r.ID == "" || text == "" || !address.MatchString(r.Address) || s.opts.Picky && sim.OutcomeOf(r.Address) == sim.Refuse {
			return nil, false
		}
		for n, value := range []string{r.Field1, r.Field2, r.Field3, r.Field4} {
			text = strings.ReplaceAll(text, "::Field"+strconv.Itoa(n+1)+"::", value)
		}
		text = smstext.Decode(smstext.Encode(text, alphabet), alphabet)
		msgs[i] = sim.Accepted{To: r.Address[1:], From: from, Text: text, Part: 1, Of: 1, SMS: smstext.Parts(text, alphabet)}
	}
	return msgs, true
}

// nextFault returns the scripted fault, or else the first that a number triggers
// and that its text has not met yet.
func (s *Server) nextFault(msgs []sim.Accepted) (fault Fault) {
	if len(s.faults) > 0 {
		fault, s.faults = s.faults[0], s.faults[1:]
		return fault
	}
	for _, m := range msgs {
		outcome := sim.OutcomeOf(m.To)
		own, triggers := onceFaults[outcome]
		if triggers && (fault == Fault{} || fault == own) && s.once.Fires(outcome, m.To, m.Text) {
			fault = own
		}
	}
	return fault
}

func (s *Server) queryMessage(bulkID int64) outcome {
	sent, ok := s.bulks[bulkID]
	if !ok {
		return refusal(badParameters)
	}
	recipients := slices.Clone(sent.recipients)
	if time.Since(sent.at) < s.opts.ReceiptDelay {
		for i := range recipients {
			recipients[i].Status = "ENROUTE"
		}
	}
	return outcome{result: result{Bulk: &bulkResult{BulkID: bulkID, Recipients: recipients}}}
}

// getRecvMessages compares local times, as a database column without a zone does.
func (s *Server) getRecvMessages(start, end string) outcome {
	for _, date := range []string{start, end} {
		if _, err := time.Parse(time.DateTime, date); err != nil {
			return refusal(badParameters)
		}
	}
	found := &receivedList{}
	for _, m := range s.received {
		if start <= m.Date && m.Date <= end {
			found.Messages = append(found.Messages, m)
		}
	}
	if len(found.Messages) == 0 && s.opts.EmptyRange != "" {
		return refusal(s.opts.EmptyRange)
	}
	return outcome{result: result{Received: found}}
}
