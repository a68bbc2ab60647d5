package kcellsim

import (
	"cmp"
	"net/http"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

// record is what Kcell remembers of a message. It never changes.
type record struct {
	id, clientID string
	at           time.Time
	segments     int
	fate         fate
}

// fate is a status and its error code.
type fate struct {
	status string
	code   int
}

var (
	underway  = fate{"S", 0}
	delivered = fate{"D", 0}
	duplicate = fate{"R", 23}
	triggered = map[sim.Outcome]fate{sim.Undeliver: {"U", 27}, sim.Expire: {"E", 22}, sim.NoReceipt: underway}
)

func (s *Server) remember(batchID string, messages []submission) []*record {
	records := make([]*record, len(messages))
	for i, m := range messages {
		records[i] = &record{
			id: newID(), clientID: m.ClientID, at: time.Now(), segments: segments(m.Text),
			fate: cmp.Or(triggered[sim.OutcomeOf(string(m.Recipient))], delivered),
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	for i, rec := range records {
		if _, repeated := s.byClientID.Get(rec.clientID); repeated {
			rec.fate = duplicate
		} else if rec.clientID != "" {
			s.byClientID.Put(rec.clientID, rec)
		}
		s.byID.Put(rec.id, rec)
		s.lastCallback = cmp.Or(messages[i].Callback, s.lastCallback)
	}
	if batchID != "" {
		s.batches.Put(batchID, records)
	}
	return records
}

type report struct {
	MessageID string `json:"message_id"`
	ClientID  string `json:"client_message_id,omitempty"`
	Status    string `json:"status"`
	Code      int    `json:"error_code"`
	Created   string `json:"init_time"`
	Changed   string `json:"status_time"`
	Channel   string `json:"channel"`
	Segments  int    `json:"segment_count"`
	Operator  string `json:"rn_code"`
}

// report says how a message stands at the given time.
func (s *Server) report(rec *record, now time.Time) report {
	state, changed := rec.fate, rec.at.Add(s.opts.ReceiptDelay)
	if now.Before(changed) {
		state, changed = underway, rec.at
	}
	if state == delivered && s.opts.Hesitant {
		state.code = 18
	}
	return report{
		MessageID: rec.id, ClientID: rec.clientID, Status: state.status, Code: state.code,
		Created: s.stamp(rec.at), Changed: s.stamp(changed), Channel: "SMS", Segments: rec.segments, Operator: kcellNetwork,
	}
}

func (s *Server) showMessage(w http.ResponseWriter, r *http.Request) {
	index := &s.byID
	switch r.URL.Query().Get("type") {
	case "", "system":
	case "client":
		index = &s.byClientID
	default:
		refuse(w, 3001)
		return
	}
	s.mu.Lock()
	rec, found := index.Get(r.PathValue("id"))
	s.mu.Unlock()
	if !found {
		refuse(w, 3000)
		return
	}
	httpsim.JSON(w, http.StatusOK, s.report(rec, time.Now()))
}

func (s *Server) showBatch(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	records, found := s.batches.Get(r.PathValue("id"))
	s.mu.Unlock()
	if !found {
		refuse(w, 5000)
		return
	}
	answer := struct {
		BatchID  string   `json:"batch_id"`
		Created  string   `json:"created_at,omitempty"`
		Messages []report `json:"messages"`
	}{BatchID: r.PathValue("id"), Messages: []report{}}
	for _, rec := range records {
		answer.Created = s.stamp(rec.at)
		answer.Messages = append(answer.Messages, s.report(rec, time.Now()))
	}
	httpsim.JSON(w, http.StatusOK, answer)
}
