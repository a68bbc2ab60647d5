package vendorsim

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

var sinch = vendor{
	pattern: "POST /xms/v1/{plan}/batches",
	newID:   func() string { return strings.ToUpper(randomHex(26)) },
	refusals: map[sim.Outcome]Refusal{
		sim.Refuse: {400, "syntax_invalid_parameter_format"}, sim.Throttle: {Status: 429}, sim.Fault: {Status: 500},
		sim.NoCredit: {403, "blocked_account"},
	},
	reports: map[sim.Outcome]Report{sim.Deliver: {"Delivered", "0"}, sim.Undeliver: {"Aborted", "402"}, sim.Expire: {"Expired", "406"}},
	read:    readSinch,
	refuse: func(w http.ResponseWriter, r Refusal) {
		if r.Code == "" {
			w.WriteHeader(r.Status)
			return
		}
		httpsim.JSON(w, r.Status, object{"code": r.Code, "text": "Refused"})
	},
	accept: func(w http.ResponseWriter, s Submit, ids []string, _ Refusal) {
		httpsim.JSON(w, http.StatusCreated, object{
			"id": ids[0], "to": []string{s.To}, "from": s.From, "body": s.Text, "type": "mt_text", "canceled": false,
		})
	},
	report: func(o *Options, s Submit, id string, r Report) httpsim.Call {
		return sinchCall(o, s.Callback, object{
			"type": "recipient_delivery_report_sms", "batch_id": id, "recipient": s.To,
			"status": r.Status, "code": number(r.Code), "at": time.Now().UTC(),
		})
	},
	inbound: func(o *Options, in inbound) []httpsim.Call {
		return []httpsim.Call{sinchCall(o, o.InboundURL, object{
			"type": "mo_text", "id": in.id, "from": in.from, "to": in.to, "body": in.text, "received_at": time.Now().UTC(),
		})}
	},
}

type sinchRequest struct {
	To       []string
	From     filled
	Body     string
	Report   filled    `json:"delivery_report"`
	Callback filled    `json:"callback_url"`
	Expires  time.Time `json:"expire_at"`
	Flash    bool      `json:"flash_message"`
}

func readSinch(o *Options, r *http.Request) (Submit, Refusal) {
	m, readable := readJSON[sinchRequest](r)
	s := Submit{From: string(m.From), Text: m.Body, Flash: m.Flash}
	if !m.Expires.IsZero() {
		s.Validity = time.Until(m.Expires)
	}
	reports := m.Report != "" && m.Report != "none"
	switch {
	case r.Header.Get("Authorization") != "Bearer "+o.Password || r.PathValue("plan") != o.Login:
		return s, Refusal{Status: 401}
	case !readable:
		return s, Refusal{400, "syntax_invalid_json"}
	case len(m.To) != 1, m.Body == "", longerThan(2000, m.Body), len(m.Callback) > 2048, s.Validity < 0, s.Validity > 72*time.Hour:
		return s, Refusal{400, "syntax_constraint_violation"}
	// The other kinds of report have another shape, and are not simulated.
	case !bareNumber.MatchString(digits(m.To[0])), badURL(m.Callback), reports && m.Report != "per_recipient_final":
		return s, Refusal{400, "syntax_invalid_parameter_format"}
	case reports && m.Callback == "":
		return s, Refusal{403, "missing_callback_url"}
	case reports:
		s.Callback = string(m.Callback)
	}
	s.To = digits(m.To[0])
	return s, Refusal{}
}

func sinchCall(o *Options, address string, body object) httpsim.Call {
	call := postJSON(address, body)
	if o.Secret != "" {
		call.Prepare = func(h http.Header) {
			nonce, now := randomHex(26), strconv.FormatInt(time.Now().Unix(), 10)
			sum := hmacOf(sha256.New, o.Secret, string(call.Body), ".", nonce, ".", now)
			h.Set("X-Sinch-Webhook-Signature", base64.StdEncoding.EncodeToString(sum))
			h.Set("X-Sinch-Webhook-Signature-Algorithm", "HmacSHA256")
			h.Set("X-Sinch-Webhook-Signature-Nonce", nonce)
			h.Set("X-Sinch-Webhook-Signature-Timestamp", now)
		}
	}
	return call
}
