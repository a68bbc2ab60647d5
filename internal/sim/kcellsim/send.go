package kcellsim

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

const (
	maxBatch   = 200
	maxRequest = 4 << 20
)

type submission struct {
	ClientID  string `json:"client_message_id"`
	Sender    string `json:"sender"`
	Recipient number `json:"recipient"`
	Text      string `json:"message_text"`
	Priority  int    `json:"priority"`
	Tag       string `json:"tag"`
	Expires   string `json:"expire_time"`
	Schedule  string `json:"schedule_time"`
	Callback  string `json:"callback_url"`
	Channel   string `json:"channel_name"`
	Order     int    `json:"order_number"`
}

// number comes with quotes or without in the manual's examples.
type number string

func (n *number) UnmarshalJSON(data []byte) error {
	*n = number(strings.Trim(string(data), `"`))
	return nil
}

type created struct {
	MessageID string    `json:"message_id,omitempty"`
	BatchID   string    `json:"batch_id,omitempty"`
	At        string    `json:"created_at"`
	Refused   []problem `json:"results,omitempty"`
}

func (s *Server) sendOne(w http.ResponseWriter, r *http.Request) {
	var m submission
	if !decode(w, r, &m) || s.turnedAway(w, m) {
		return
	}
	if code := s.check(m); code != 0 {
		refuse(w, code)
		return
	}
	rec := s.accept("", m)[0]
	httpsim.JSON(w, http.StatusCreated, created{MessageID: rec.id, At: s.stamp(rec.at)})
}

func (s *Server) sendBatch(w http.ResponseWriter, r *http.Request) {
	var batch struct {
		Messages []submission `json:"messages"`
		FailFast bool         `json:"fail-fast"`
	}
	switch {
	case !decode(w, r, &batch):
		return
	case len(batch.Messages) == 0:
		refuse(w, 4000)
		return
	case len(batch.Messages) > maxBatch:
		refuse(w, 4001)
		return
	case s.turnedAway(w, batch.Messages...):
		return
	}

	answer, status := created{BatchID: newID(), At: s.stamp(time.Now())}, http.StatusCreated
	var good []submission
	for _, m := range batch.Messages {
		switch code := s.check(m); {
		case code == 0:
			good = append(good, m)
		case batch.FailFast || s.opts.FailFast:
			refuse(w, code)
			return
		default:
			status = http.StatusBadRequest
			answer.Refused = append(answer.Refused, problem{Code: code, Message: problems[code], ClientID: m.ClientID})
		}
	}
	s.accept(answer.BatchID, good...)
	httpsim.JSON(w, status, answer)
}

func decode(w http.ResponseWriter, r *http.Request, into any) bool {
	if !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
		httpsim.Page(w, http.StatusUnsupportedMediaType, 0)
		return false
	}
	dec := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest))
	dec.DisallowUnknownFields()
	err := dec.Decode(into)
	switch {
	case err == nil:
	case strings.Contains(err.Error(), "unknown field"):
		refuse(w, 2016)
	default:
		refuse(w, 2017)
	}
	return err == nil
}

// turnedAway answers a request that is refused as a whole.
func (s *Server) turnedAway(w http.ResponseWriter, messages ...submission) bool {
	switch {
	case s.caller.Full():
		httpsim.Page(w, http.StatusServiceUnavailable, time.Second)
	case s.fires(sim.Throttle, messages...):
		httpsim.Page(w, http.StatusTooManyRequests, time.Second)
	case s.fires(sim.NoCredit, messages...):
		httpsim.Page(w, http.StatusPaymentRequired, 0)
	default:
		return false
	}
	return true
}

func (s *Server) fires(outcome sim.Outcome, messages ...submission) (fired bool) {
	for _, m := range messages {
		fired = s.once.Fires(outcome, string(m.Recipient), m.Text) || fired
	}
	return fired
}

var recipientForm = regexp.MustCompile(`^77\d{9}$`)

// check returns the code with which a message is refused, or 0.
func (s *Server) check(m submission) int {
	expires, expiresErr := time.ParseInLocation(time.DateTime, m.Expires, s.opts.Timezone)
	schedule, scheduleErr := time.Parse(time.DateTime, m.Schedule)
	switch {
	case utf8.RuneCountInString(m.ClientID) > 64:
		return 2001
	case !recipientForm.MatchString(string(m.Recipient)), sim.OutcomeOf(string(m.Recipient)) == sim.Refuse:
		return 2002
	case m.Sender == "":
		return 2004
	case len(s.opts.Senders) > 0 && !slices.Contains(s.opts.Senders, m.Sender):
		return 2003
	case utf8.RuneCountInString(m.Text) > 1000:
		return 2005
	case m.Text == "":
		return 2006
	case utf8.RuneCountInString(m.Tag) > 40:
		return 2008
	case m.Expires != "" && (expiresErr != nil || expires.Before(time.Now())):
		return 2009
	case m.Schedule != "" && (scheduleErr != nil || schedule.Second()%30 != 0):
		return 2010
	case m.Callback != "" && !httpsim.Callable(m.Callback):
		return 2014
	case s.fires(sim.Fault, m):
		return 6000
	}
	return 0
}

// accept takes messages. It does not return if the answer is to be lost.
func (s *Server) accept(batchID string, messages ...submission) []*record {
	s.mu.Lock()
	stall := s.stall
	if s.stall = false; stall {
		s.stalled = func() { s.register(batchID, messages) }
	}
	s.mu.Unlock()
	if stall {
		httpsim.Drop()
	}
	records := s.register(batchID, messages)
	if s.fires(sim.NoAnswer, messages...) {
		httpsim.Drop()
	}
	return records
}

// register records and sends messages.
func (s *Server) register(batchID string, messages []submission) []*record {
	records := s.remember(batchID, messages)
	reports := map[string][]report{}
	for i, m := range messages {
		rec := records[i]
		if s.opts.OnAccept != nil && rec.fate != duplicate {
			s.opts.OnAccept(sim.Accepted{
				At: rec.at, ID: rec.id, To: string(m.Recipient), From: m.Sender, Text: m.Text, Part: 1, Of: 1, SMS: rec.segments,
				Outcome: sim.ReportOn(string(m.Recipient)),
			})
		}
		if m.Callback != "" && rec.fate != underway {
			reports[m.Callback] = append(reports[m.Callback], s.report(rec, rec.at.Add(s.opts.ReceiptDelay)))
		}
	}
	for url, list := range reports {
		body, _ := json.Marshal(map[string][]report{"delivery_report": list})
		s.caller.After(s.opts.ReceiptDelay, httpsim.Call{URL: url, Body: body})
	}
	return records
}
