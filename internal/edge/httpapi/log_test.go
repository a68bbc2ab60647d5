package httpapi_test

import (
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/harness/apptest"
)

func TestLogAndCampaigns(t *testing.T) {
	r := newRig(t)
	later := `"send_at":"` + time.Now().Add(time.Hour).Format(time.RFC3339) + `"`
	r.expect("POST", "/v1/messages", "["+jobWith(`"id":"=1","campaign":"a/b ж"`)+","+jobWith(later+`,"id":"2","campaign":"a/b ж"`)+"]", 202, "")
	const campaign = "/v1/campaigns/a%2Fb%20%D0%B6"
	await := func(says string) {
		apptest.Eventually(t, "the campaign has "+says, func() bool {
			_, _, answer := r.do("GET", campaign, "")
			return strings.Contains(answer, says)
		})
	}
	await(`"statuses":{"delivered":1,"scheduled":1}`)
	r.expect("POST", campaign+"/cancel", "", 202, `"canceled_at":`)
	await(`"statuses":{"canceled":1,"delivered":1}`)
	r.expect("GET", "/v1/campaigns?limit=1", "", 200, `"canceled_at":`)

	for _, to := range []string{"%2B77015550101", "+77015550101", "+7+701+555+01+01", "87015550101", "+8+(701)+555-01-01", "0077015550101", "77015550101"} {
		r.expect("GET", "/v1/messages?status=delivered&tag=&since=2020-01-01T00:00:00+05:00&to="+to, "", 200, `{"messages":[{"id":"=1"`)
	}
	r.expect("GET", "/v1/messages?limit=1", "", 200, `"next":`)
	r.expect("GET", "/v1/messages?until=1h", "", 200, `{"messages":[]}`)
	r.expect("GET", "/v1/inbound?from=+77015550101", "", 200, `{"messages":[]}`)
	r.expect("GET", "/v1/inbound.csv", "", 200, "id,from,to")
	if h := r.expect("GET", "/v1/messages.csv?status=delivered", "", 200, "\n'=1,'+77015550101,delivered,"); !strings.Contains(h.Get("Content-Disposition"), "messages.csv") {
		t.Errorf("the export has the headers %v", h)
	}
	r.expect("GET", "/v1/campaigns/other", "", 404, "no such campaign")
	r.expect("GET", campaign+"/cancel", "", 405, "takes POST")
	for path, says := range map[string]string{
		"messages?number=1":                     "number is no parameter of this path, which takes app, campaign,",
		"messages?status=sent":                  "is none of scheduled, queued",
		"messages.csv?status=sent":              "is none of",
		"messages.csv?limit=5":                  "limit is no parameter",
		"messages?tag=a&tag=b":                  "tag is given twice",
		"messages?tag=%ff":                      "invalid UTF-8",
		"messages?tag=50%":                      "malformed",
		"messages?to=555":                       "to is too short",
		"messages?limit=1001":                   "limit must be 1 to 1000",
		"messages?since=yesterday":              "since must be a duration",
		"messages?since=1h&until=2h":            "until is before since",
		"messages?cursor=x":                     "cursor",
		"inbound?cursor=x":                      "cursor",
		"campaigns?cursor=x":                    "cursor",
		"campaigns/" + strings.Repeat("x", 129): "1 to 128 bytes",
	} {
		r.expect("GET", "/v1/"+path, "", 400, says)
	}
}
