package vendorsim

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

var plivo = vendor{
	pattern: "POST /v1/Account/{id}/Message/{$}",
	newID:   newUUID,
	refusals: map[sim.Outcome]Refusal{
		sim.Refuse: {Status: 400}, sim.Throttle: {Status: 429}, sim.Fault: {Status: 500},
		sim.NoCredit: {Status: 402}, // the documents do not give this status
	},
	interim: Report{Status: "queued"},
	reports: map[sim.Outcome]Report{sim.Deliver: {"delivered", "000"}, sim.Undeliver: {"undelivered", "80"}, sim.Expire: {"failed", "420"}},
	read:    readPlivo,
	refuse: func(w http.ResponseWriter, r Refusal) {
		httpsim.JSON(w, r.Status, object{"api_id": newUUID(), "error": "refused"})
	},
	accept: func(w http.ResponseWriter, _ Submit, ids []string, _ Refusal) {
		httpsim.JSON(w, http.StatusAccepted, object{"api_id": newUUID(), "message": "message(s) queued", "message_uuid": ids})
	},
	report: func(o *Options, s Submit, id string, r Report) httpsim.Call {
		return plivoCall(o, s.Callback, url.Values{
			"MessageUUID": {id}, "ParentMessageUUID": {id}, "Status": {r.Status}, "ErrorCode": {r.Code},
			"From": {digits(s.From)}, "To": {s.To}, "Units": {strconv.Itoa(s.Parts)},
		})
	},
	inbound: func(o *Options, in inbound) []httpsim.Call {
		return []httpsim.Call{plivoCall(o, o.InboundURL, url.Values{
			"MessageUUID": {in.id}, "From": {in.from}, "To": {in.to}, "Text": {in.text}, "Type": {"sms"},
		})}
	},
}

type plivoRequest struct {
	Dst, Text        string
	Src, URL, Method filled
	Powerpack        filled `json:"powerpack_uuid"`
	Expiry           *int   `json:"message_expiry"`
}

func readPlivo(o *Options, r *http.Request) (Submit, Refusal) {
	m, readable := readJSON[plivoRequest](r)
	s := Submit{To: digits(m.Dst), From: string(m.Src), Pool: string(m.Powerpack), Text: m.Text, Callback: string(m.URL)}
	if m.Expiry != nil {
		s.Validity = time.Duration(*m.Expiry) * time.Second
	}
	longest := 737
	if smstext.Fits(m.Text, message.GSM7) {
		longest = 1600
	}
	switch {
	case !hasLogin(o, r) || r.PathValue("id") != o.Login:
		return s, Refusal{Status: 401}
	// Callbacks by GET are not simulated.
	case !readable, !bareNumber.MatchString(s.To), s.To == digits(s.From), (s.From == "") == (s.Pool == ""),
		m.Text == "", longerThan(longest, m.Text), badURL(m.URL), cmp.Or(m.Method, "POST") != "POST",
		m.Expiry != nil && (*m.Expiry < 5 || *m.Expiry > 10_799):
		return s, Refusal{Status: 400}
	}
	return s, Refusal{}
}

func plivoCall(o *Options, address string, form url.Values) httpsim.Call {
	signed, _, _ := strings.Cut(address, "?")
	nonce := randomHex(20)
	return postForm(address, form, map[string]string{
		"X-Plivo-Signature-V2":       base64.StdEncoding.EncodeToString(hmacOf(sha256.New, o.Password, signed, nonce)),
		"X-Plivo-Signature-V2-Nonce": nonce,
	})
}
