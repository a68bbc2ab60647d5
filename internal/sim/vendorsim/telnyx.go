package vendorsim

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

var telnyx = vendor{
	pattern: "POST /v2/messages",
	newID:   newUUID,
	refusals: map[sim.Outcome]Refusal{
		sim.Refuse: {400, "40310"}, sim.Throttle: {429, "10011"}, sim.Fault: {500, "10007"}, sim.NoCredit: {402, "20100"},
	},
	interim: Report{Status: "sent"},
	reports: map[sim.Outcome]Report{
		sim.Deliver: {Status: "delivered"}, sim.Undeliver: {"delivery_failed", "40008"}, sim.Expire: {"expired", "40005"},
	},
	read: readTelnyx,
	refuse: func(w http.ResponseWriter, r Refusal) {
		httpsim.JSON(w, r.Status, object{"errors": telnyxErrors(r.Code)})
	},
	accept: func(w http.ResponseWriter, s Submit, ids []string, _ Refusal) {
		httpsim.JSON(w, http.StatusOK, object{"data": telnyxMessage(ids[0], s.From, s.To, s.Text, Report{Status: "queued"})})
	},
	report: func(o *Options, s Submit, id string, r Report) httpsim.Call {
		event := "message.finalized"
		if r.Status == "sent" {
			event = "message.sent"
		}
		return telnyxCall(o, s.Callback, event, telnyxMessage(id, s.From, s.To, s.Text, r))
	},
	inbound: func(o *Options, in inbound) []httpsim.Call {
		payload := telnyxMessage(in.id, withPlus(in.from), in.to, in.text, Report{Status: "webhook_delivered"})
		return []httpsim.Call{telnyxCall(o, o.InboundURL, "message.received", payload)}
	},
}

type telnyxRequest struct {
	To, Text       string
	From, Encoding filled
	Profile        filled `json:"messaging_profile_id"`
	Webhook        filled `json:"webhook_url"`
}

func readTelnyx(o *Options, r *http.Request) (Submit, Refusal) {
	m, readable := readJSON[telnyxRequest](r)
	s := Submit{To: digits(m.To), From: string(m.From), Pool: string(m.Profile), Text: m.Text, Callback: string(m.Webhook)}
	switch {
	case r.Header.Get("Authorization") != "Bearer "+o.Password:
		return s, Refusal{401, "10009"}
	case !readable, badURL(m.Webhook), !slices.Contains([]filled{"auto", "gsm7", "ucs2"}, cmp.Or(m.Encoding, "auto")),
		m.Encoding == "gsm7" && !smstext.Fits(m.Text, message.GSM7):
		return s, Refusal{400, "10015"}
	case m.Text == "", s.From == "" && s.Pool == "":
		return s, Refusal{400, "10004"}
	case !isE164(m.To):
		return s, Refusal{400, "40310"}
	case senderName.MatchString(s.From) && s.Pool == "":
		return s, Refusal{400, "40306"}
	}
	return s, Refusal{}
}

func telnyxErrors(code string) []object {
	if code == "" {
		return []object{}
	}
	return []object{{"code": code, "title": "Refused", "detail": "The simulator refuses this."}}
}

func telnyxMessage(id, from, to, text string, r Report) object {
	return object{
		"record_type": "message", "id": id, "type": "SMS", "text": text, "errors": telnyxErrors(r.Code),
		"from": object{"phone_number": from}, "to": []object{{"phone_number": withPlus(to), "status": r.Status}},
	}
}

func telnyxPrivateKey(secret string) ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(secret))
	return ed25519.NewKeyFromSeed(seed[:])
}

// TelnyxKey returns the public key of the account that has this Options.Secret.
func TelnyxKey(secret string) string {
	return base64.StdEncoding.EncodeToString(telnyxPrivateKey(secret).Public().(ed25519.PublicKey))
}

func telnyxCall(o *Options, address, event string, payload object) httpsim.Call {
	call := postJSON(address, object{"data": object{
		"record_type": "event", "event_type": event, "id": newUUID(), "occurred_at": time.Now().UTC(), "payload": payload,
	}})
	call.Prepare = func(h http.Header) {
		now := strconv.FormatInt(time.Now().Unix(), 10)
		signature := ed25519.Sign(telnyxPrivateKey(o.Secret), []byte(now+"|"+string(call.Body)))
		h.Set("Telnyx-Timestamp", now)
		h.Set("Telnyx-Signature-Ed25519", base64.StdEncoding.EncodeToString(signature))
	}
	return call
}
