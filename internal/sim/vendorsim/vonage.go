package vendorsim

import (
	"cmp"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
	"github.com/smsq-io/smsq/internal/sim/httpsim"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
)

var vonage = vendor{
	pattern:   "POST /sms/json",
	newID:     newVonageID,
	idPerPart: true,
	refusals: map[sim.Outcome]Refusal{
		sim.Refuse: {200, "6"}, sim.Throttle: {200, "1"}, sim.Fault: {200, "5"}, sim.NoCredit: {200, "9"},
	},
	interim: Report{"accepted", "0"},
	reports: map[sim.Outcome]Report{sim.Deliver: {"delivered", "0"}, sim.Undeliver: {"failed", "2"}, sim.Expire: {"expired", "99"}},
	read:    readVonage,
	refuse:  func(w http.ResponseWriter, r Refusal) { answerVonage(w, Submit{Parts: 1}, nil, r) },
	accept:  answerVonage,
	report: func(o *Options, s Submit, id string, r Report) httpsim.Call {
		return vonageCall(o, s.Callback, map[string]string{
			"messageId": id, "status": r.Status, "err-code": cmp.Or(r.Code, "0"), "msisdn": s.To, "to": s.From,
			"scts": time.Now().UTC().Format("0601021504"), "price": "0.03330000", "network-code": "12345",
		})
	},
	inbound: vonageInbound,
}

func newVonageID() string { return strings.ToUpper(randomHex(16)) }

func readVonage(o *Options, r *http.Request) (Submit, Refusal) {
	form, readable := readForm(r, "to", "from", "text", "type", "ttl", "callback", "message-class", "client-ref", "status-report-req")
	s := Submit{
		To: form.Get("to"), From: form.Get("from"), Text: form.Get("text"),
		Callback: form.Get("callback"), Flash: form.Get("message-class") == "0",
	}
	ttl, inRange := within(form.Get("ttl"), 20_000, 604_800_000)
	s.Validity = time.Duration(ttl) * time.Millisecond
	_, isClass := within(form.Get("message-class"), 0, 3)
	kind := cmp.Or(form.Get("type"), "text")
	switch {
	case !hasLogin(o, r):
		return s, Refusal{200, "4"}
	case readable && (s.To == "" || s.From == "" || s.Text == ""):
		return s, Refusal{200, "2"}
	case !readable, !bareNumber.MatchString(s.To), form.Has("ttl") && !inRange, form.Has("message-class") && !isClass,
		kind != "text" && kind != "unicode", longerThan(40, form.Get("client-ref")):
		return s, Refusal{200, "3"}
	case strings.HasPrefix(s.From, "+"):
		return s, Refusal{200, "15"}
	case longerThan(3200, s.Text):
		return s, Refusal{200, "12"}
	case badURL(s.Callback):
		return s, Refusal{200, "23"}
	}
	if kind == "text" { // Vonage does not choose the encoding
		s.Text = strings.Map(func(c rune) rune {
			if smstext.Fits(string(c), message.GSM7) {
				return c
			}
			return '?'
		}, s.Text)
	}
	return s, Refusal{}
}

// answerVonage has an element for each part. Those without an id are refused.
func answerVonage(w http.ResponseWriter, s Submit, ids []string, rest Refusal) {
	parts := slices.Repeat([]object{{"status": rest.Code, "error-text": "Refused"}}, s.Parts)
	for i, id := range ids {
		parts[i] = object{"to": s.To, "message-id": id, "status": "0", "remaining-balance": "3.14159265", "message-price": "0.03330000"}
	}
	httpsim.JSON(w, http.StatusOK, object{"message-count": strconv.Itoa(len(parts)), "messages": parts})
}

// vonageInbound posts a long message part by part.
func vonageInbound(o *Options, in inbound) (calls []httpsim.Call) {
	encoding, kind := smstext.Choose(in.text, message.GSM7), "text"
	if encoding != message.GSM7 {
		kind = "unicode"
	}
	parts, ref := smstext.Split(in.text, encoding), strconv.Itoa(rand.IntN(1<<16))
	for i, text := range parts {
		keyword, _, _ := strings.Cut(strings.ToUpper(text), " ")
		fields := map[string]string{"messageId": in.id, "msisdn": in.from, "to": in.to, "text": text, "type": kind, "keyword": keyword}
		if len(parts) > 1 {
			maps.Copy(fields, map[string]string{
				"messageId": newVonageID(), "concat": "true", "concat-ref": ref,
				"concat-total": strconv.Itoa(len(parts)), "concat-part": strconv.Itoa(i + 1),
			})
		}
		calls = append(calls, vonageCall(o, o.InboundURL, fields))
	}
	return calls
}

func vonageCall(o *Options, address string, fields map[string]string) httpsim.Call {
	now := time.Now()
	fields["api-key"], fields["message-timestamp"] = o.Login, now.UTC().Format(time.DateTime)
	if o.Secret != "" {
		fields["timestamp"], fields["nonce"] = strconv.FormatInt(now.Unix(), 10), newUUID()
		fields["sig"] = vonageSignature(o, fields)
	}
	form, body := url.Values{}, object{}
	for name, value := range fields {
		form[name], body[name] = []string{value}, value
	}
	switch o.VonageCallbacks {
	case "json":
		return postJSON(address, body)
	case "form":
		return postForm(address, form, nil)
	}
	return httpsim.Call{URL: address + "?" + form.Encode()}
}

func vonageSignature(o *Options, fields map[string]string) string {
	var signed string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		signed += "&" + name + "=" + strings.ReplaceAll(strings.ReplaceAll(fields[name], "&", "_"), "=", "_")
	}
	method, isHMAC := map[string]func() hash.Hash{"md5": md5.New, "sha1": sha1.New, "sha256": sha256.New, "sha512": sha512.New}[o.VonageSignature]
	if !isHMAC {
		return fmt.Sprintf("%x", md5.Sum([]byte(signed+o.Secret)))
	}
	return fmt.Sprintf("%X", hmacOf(method, o.Secret, signed))
}
