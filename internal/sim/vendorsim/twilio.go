package vendorsim

import (
	"crypto/sha1"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

var twilio = vendor{
	pattern: "POST /2010-04-01/Accounts/{sid}/Messages.json",
	newID:   func() string { return "SM" + randomHex(32) },
	refusals: map[sim.Outcome]Refusal{
		sim.Refuse: {400, "21211"}, sim.Throttle: {429, "20429"}, sim.Fault: {503, "20503"},
		sim.NoCredit: {401, "20005"}, // an account without money is suspended
	},
	interim: Report{Status: "sent"},
	reports: map[sim.Outcome]Report{
		sim.Deliver: {Status: "delivered"}, sim.Undeliver: {"undelivered", "30003"}, sim.Expire: {"failed", "30036"},
	},
	read: readTwilio,
	refuse: func(w http.ResponseWriter, r Refusal) {
		httpsim.JSON(w, r.Status, object{
			"code": number(r.Code), "message": "Refused", "more_info": "https://www.twilio.com/docs/errors/" + r.Code, "status": r.Status,
		})
	},
	accept: func(w http.ResponseWriter, s Submit, ids []string, _ Refusal) {
		httpsim.JSON(w, http.StatusCreated, object{
			"sid": ids[0], "status": "queued", "to": "+" + s.To, "from": s.From, "body": s.Text,
			"num_segments": strconv.Itoa(s.Parts), "error_code": nil, "error_message": nil,
		})
	},
	report: func(o *Options, s Submit, id string, r Report) httpsim.Call {
		form := url.Values{"MessageStatus": {r.Status}, "SmsStatus": {r.Status}, "From": {s.From}, "To": {"+" + s.To}}
		if r.Code != "" {
			form.Set("ErrorCode", r.Code)
		}
		return twilioCall(o, s.Callback, id, form)
	},
	inbound: func(o *Options, in inbound) []httpsim.Call {
		return []httpsim.Call{twilioCall(o, o.InboundURL, in.id, url.Values{
			"From": {withPlus(in.from)}, "To": {withPlus(in.to)}, "Body": {in.text}, "NumMedia": {"0"}, "SmsStatus": {"received"},
		})}
	},
}

func readTwilio(o *Options, r *http.Request) (Submit, Refusal) {
	form, readable := readForm(r, "To", "From", "MessagingServiceSid", "Body", "StatusCallback", "ValidityPeriod")
	s := Submit{
		To: digits(form.Get("To")), From: form.Get("From"), Pool: form.Get("MessagingServiceSid"),
		Text: form.Get("Body"), Callback: form.Get("StatusCallback"),
	}
	seconds, inRange := within(form.Get("ValidityPeriod"), 1, 36_000)
	s.Validity = time.Duration(seconds) * time.Second
	callback, _ := url.Parse(s.Callback)
	switch {
	case !hasLogin(o, r):
		return s, Refusal{401, "20003"}
	case r.PathValue("sid") != o.Login:
		return s, Refusal{404, "20404"}
	case !readable:
		return s, Refusal{400, "20001"}
	case !isE164(form.Get("To")):
		return s, Refusal{400, "21211"}
	case s.From == "" && s.Pool == "":
		return s, Refusal{400, "21603"}
	case s.Text == "":
		return s, Refusal{400, "21602"}
	case longerThan(1600, s.Text):
		return s, Refusal{400, "21617"}
	case badURL(s.Callback) || strings.Contains(callback.Host, "_"):
		return s, Refusal{400, "21609"}
	case form.Has("ValidityPeriod") && !inRange:
		return s, Refusal{400, "21624"}
	}
	return s, Refusal{}
}

// twilioCall signs the URL without the fragment, which has settings for Twilio itself.
func twilioCall(o *Options, address, id string, form url.Values) httpsim.Call {
	address, _, _ = strings.Cut(address, "#")
	maps.Copy(form, url.Values{"MessageSid": {id}, "SmsSid": {id}, "AccountSid": {o.Login}, "ApiVersion": {"2010-04-01"}})
	signed := []string{address}
	for _, name := range slices.Sorted(maps.Keys(form)) {
		signed = append(signed, name, form.Get(name))
	}
	return postForm(address, form, map[string]string{
		"X-Twilio-Signature": base64.StdEncoding.EncodeToString(hmacOf(sha1.New, o.Password, signed...)),
	})
}
