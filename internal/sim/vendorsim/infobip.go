package vendorsim

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

const infobipTime = "2006-01-02T15:04:05.000-0700"

// A Report's status is a group's name, a slash and the status's id.
var infobip = vendor{
	pattern: "POST /sms/3/messages",
	newID:   newUUID,
	refusals: map[sim.Outcome]Refusal{
		sim.Refuse: {200, "52"}, sim.Throttle: {429, "E429"}, sim.Fault: {200, "21"}, sim.NoCredit: {200, "12"},
	},
	reports: map[sim.Outcome]Report{
		sim.Deliver: {"DELIVERED/5", "0"}, sim.Undeliver: {"UNDELIVERABLE/9", "27"}, sim.Expire: {"EXPIRED/15", "4101"},
	},
	read:   readInfobip,
	refuse: refuseInfobip,
	accept: func(w http.ResponseWriter, s Submit, ids []string, _ Refusal) {
		answerInfobip(w, ids[0], s.To, "PENDING/26")
	},
	report: func(_ *Options, s Submit, id string, r Report) httpsim.Call {
		now := time.Now().Format(infobipTime)
		return postJSON(s.Callback, object{"results": []object{{
			"messageId": id, "to": s.To, "sender": s.From, "sentAt": now, "doneAt": now, "messageCount": s.Parts,
			"status": infobipStatus(r.Status), "error": object{"id": number(r.Code), "permanent": false},
		}}})
	},
	inbound: func(o *Options, in inbound) []httpsim.Call {
		keyword, rest, _ := strings.Cut(in.text, " ")
		return []httpsim.Call{postJSON(o.InboundURL, object{"messageCount": 1, "pendingMessageCount": 0, "results": []object{{
			"messageId": in.id, "from": in.from, "to": in.to, "text": in.text, "cleanText": rest, "keyword": strings.ToUpper(keyword),
			"receivedAt": time.Now().Format(infobipTime),
		}}})}
	},
}

type infobipRequest struct {
	Messages []struct {
		Sender       filled
		Destinations []struct{ To, MessageID filled }
		Content      struct{ Text string }
		Options      struct {
			Flash          bool
			ValidityPeriod *struct {
				Amount   int32
				TimeUnit filled
			}
		}
		Webhooks struct {
			Delivery    *struct{ URL filled }
			ContentType filled
		}
	}
}

var infobipUnits = map[filled]time.Duration{"SECONDS": time.Second, "MINUTES": time.Minute, "HOURS": time.Hour}

func readInfobip(o *Options, r *http.Request) (Submit, Refusal) {
	body, readable := readJSON[infobipRequest](r)
	invalid := Refusal{400, "E400"}
	switch {
	case r.Header.Get("Authorization") != "App "+o.Password:
		return Submit{}, Refusal{401, "E401"}
	case !readable || len(body.Messages) != 1 || len(body.Messages[0].Destinations) != 1:
		return Submit{}, invalid
	}
	m := body.Messages[0]
	s := Submit{To: string(m.Destinations[0].To), From: string(m.Sender), Text: m.Content.Text, Flash: m.Options.Flash}
	if v := m.Options.ValidityPeriod; v != nil {
		if s.Validity = time.Duration(v.Amount) * infobipUnits[cmp.Or(v.TimeUnit, "MINUTES")]; s.Validity <= 0 || s.Validity > 48*time.Hour {
			return s, invalid
		}
	}
	if hook := m.Webhooks.Delivery; hook != nil {
		if s.Callback = string(hook.URL); !httpsim.Callable(s.Callback) || m.Webhooks.ContentType != "application/json" {
			return s, invalid
		}
	}
	if !bareNumber.MatchString(s.To) {
		return s, Refusal{200, "52"}
	}
	return s, Refusal{}
}

// refuseInfobip answers a refused message with 200 and an id. A code that is a word
// comes in the older form of an error.
func refuseInfobip(w http.ResponseWriter, r Refusal) {
	switch {
	case r.Status == http.StatusOK:
		answerInfobip(w, newUUID(), "", "REJECTED/"+r.Code)
	case strings.HasPrefix(r.Code, "E"):
		httpsim.JSON(w, r.Status, object{"errorCode": r.Code, "description": "Refused", "action": "Check the request.", "violations": []object{}})
	default:
		httpsim.JSON(w, r.Status, object{"requestError": object{"serviceException": object{"messageId": r.Code, "text": "Refused"}}})
	}
}

func answerInfobip(w http.ResponseWriter, id, to, status string) {
	httpsim.JSON(w, http.StatusOK, object{
		"bulkId": newUUID(), "messages": []object{{"messageId": id, "destination": to, "status": infobipStatus(status)}},
	})
}

var infobipGroups = map[string]int{"ACCEPTED": 0, "PENDING": 1, "UNDELIVERABLE": 2, "DELIVERED": 3, "EXPIRED": 4, "REJECTED": 5}

func infobipStatus(status string) object {
	group, id, _ := strings.Cut(status, "/")
	return object{"groupId": infobipGroups[group], "groupName": group, "id": number(id)}
}
