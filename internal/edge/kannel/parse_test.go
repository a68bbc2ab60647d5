package kannel

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/message"
)

var now = time.Date(2030, 1, 31, 9, 0, 0, 0, time.UTC)

func TestJobOfAQuery(t *testing.T) {
	const plain = `{"to":"","text":"Hi","max_parts":255}`
	for query, want := range map[string]string{
		"text=Hi&text=Bye&unknown&&=&priority=high&mclass=1&alt-dcs=1&pid=0&validity=0&deferred=-1&udh=": plain,
		"text=a;b=c+100%+%zz%":             `{"to":"","text":"a;b=c 100% %zz%","max_parts":255}`,
		"te%78t=%D0%AF&account=x&mclass=0": `{"to":"","text":"Я","max_parts":255,"flash":true,"tag":"x"}`,
		"text=Hi&priority=1st&validity=90&deferred=030": `{"to":"","text":"Hi","priority":"high",` +
			`"send_at":"2030-01-31T09:30:00Z","expires_at":"2030-01-31T10:30:00Z","max_parts":255}`,
		"coding=2&text=%00H%00i":                      plain,
		"coding=2&text=%FF%FD":                        "{\"to\":\"\",\"text\":\"\uFFFD\",\"max_parts\":255}",
		"coding=2&text=%00H%00":                       "Charset or body misformed, rejected",
		"coding=2&text=%D8%3D%00H":                    "Charset or body misformed, rejected",
		"text=%FF":                                    "Charset or body misformed, rejected",
		"text=%E9&charset=ascii":                      "Charset or body misformed, rejected",
		"text=":                                       "Empty text not allowed, rejected",
		"text=Hi&coding=1":                            "Binary messages not supported, rejected",
		"text=Hi&udh=%05%00%03%01%02%01":              "UDH field not supported, rejected",
		"text=Hi&mclass=2":                            "MClass field not supported, rejected",
		"text=Hi&mwi=0":                               "MWI field not supported, rejected",
		"text=Hi&pid=64":                              "PID field not supported, rejected",
		"text=Hi&meta-data=%3Fsmpp%3Fa%3D1":           "Meta-Data field not supported, rejected",
		"text=Hi&deferred=99999999999":                "Deferred field misformed, rejected",
		"text=Hi&deferred=" + strings.Repeat("9", 30): "Deferred field misformed, rejected",
	} {
		j, refusal := readQuery(query).job(now)
		got, _ := json.Marshal(j)
		if refusal != nil {
			got = []byte(refusal.body)
		}
		if string(got) != want {
			t.Errorf("%s\n got %s\nwant %s", query, got, want)
		}
	}
}

var callbacks = []string{"https://shop.example.com/sms/", "http://[::1]:8000"}

func TestCallbacks(t *testing.T) {
	for address, want := range map[string]bool{
		"https://shop.example.com/sms/dlr?next=/../x": true,
		"HTTPS://Shop.Example.COM:443/sms":            true,
		"https://user:pass@shop.example.com/sms/":     true,
		"https://shop.example.com/%73ms/ACK%2F":       true,
		"http://[::1]:8000?id=1":                      true,

		"http://shop.example.com/sms/":                   false,
		"http://shop.example.com:443/sms/":               false,
		"https://shop.example.com:8443/sms/":             false,
		"https://shop.example.com.other.example/sms/":    false,
		"https://shop.example.com@other.example/sms/":    false,
		"https://other.example#@shop.example.com/sms/":   false,
		"https://other.example\\@shop.example.com/sms/":  false,
		"https:shop.example.com/sms/":                    false,
		"//shop.example.com/sms/":                        false,
		"https://shop.example.com":                       false,
		"https://shop.example.com/sms2":                  false,
		"https://shop.example.com/SMS/":                  false,
		"https://shop.example.com//sms/":                 false,
		"https://shop.example.com/sms%2Fdlr":             false,
		"https://shop.example.com/sms/../admin":          false,
		"https://shop.example.com/sms/%2e%2E/admin":      false,
		"https://shop.example.com/sms/%252e%252e/admin":  false,
		"https://shop.example.com/sms/x%2F..%2F../admin": false,
		"https://shop.example.com/sms/..%5Cadmin":        false,
		"https://shop.example.com/sms/..;x/admin":        false,
		"http://[::1]/":                                  false,
	} {
		if got := allows(callbacks, address); got != want {
			t.Errorf("%s: got %t", address, got)
		}
	}
	for template, want := range map[string]bool{"https://%P/": true, "https://a:%d?x": true, "https://u:%21@a/%p": false, "https://a?%p": false} {
		if got := hasCodeInHost(template); got != want {
			t.Errorf("%s has a code in its host: got %t", template, got)
		}
	}
}

func TestFill(t *testing.T) {
	m := &sms{subscriber: "0077015550101", own: "%p & Co", at: now, text: "Join  a*\nb c", report: submitted}
	const template, want = "/é x?%q,%P,%t,%d,%k,%S,%r,%%p%20%Z%", "/%C3%A9%20x?%2B77015550101,%25p+%26+Co,2030-01-31+09:00:00,8,Join,a~,b+c,%p%20%Z%"
	if got := m.fill(template); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestEventsThatAreReported(t *testing.T) {
	ids := []string{"7"}
	because := func(r message.Reason) *message.Error { return &message.Error{Reason: r} }
	for _, c := range []struct {
		event message.Event
		want  reportType
	}{
		{message.Event{Status: message.Sending}, 0},
		{message.Event{Status: message.Submitted, Tag: `,"metadata":`}, submitted},
		{message.Event{Status: message.Delivered, Final: true}, delivered},
		{message.Event{Status: message.Expired, Final: true, ProviderIDs: ids}, undelivered},
		{message.Event{Status: message.Expired, Final: true}, notSent},
		{message.Event{Status: message.Canceled, Final: true}, notSent},
		{message.Event{Status: message.Unknown, Final: true, ProviderIDs: ids, Error: because(message.ReasonOther)}, undelivered},
		{message.Event{Status: message.Unknown, Final: true, ProviderIDs: ids, Error: because(message.ReasonNoReceipt)}, 0},
		{message.Event{Status: message.Unknown, Final: true, Error: because(message.ReasonNoResponse)}, 0},
	} {
		for mask, want := range map[reportType]bool{31: c.want != 0, 4: false, 2: c.want&(undelivered|notSent) != 0} {
			c.event.At, c.event.Metadata = now, note{Mask: mask}.metadata()
			data, _ := json.Marshal(c.event)
			if got := typeOf(&c.event); got != c.want || isReported(data) != want {
				t.Errorf("%s: type %d, and reported: %t", data, got, !want)
			}
		}
	}
}

func TestOrderKnowsWhatItMayHaveForgotten(t *testing.T) {
	o := newOrder(2, 2)
	with := func(subject string) turn {
		job, _ := o.lock(t.Context(), subject)
		job.unlock()
		return job
	}
	const jobs = "abcdefg"
	at := func(i int) time.Time { return now.Add(time.Duration(i) * time.Second) }
	for i, name := range jobs {
		with(string(name)).end(at(i))
	}
	for i, name := range jobs {
		if job := with(string(name)); job.pastSubmitted() == job.mayBeForgotten(at(i)) || job.pastSubmitted() != (i >= 4) {
			t.Errorf("job %d is remembered: %t, and may be forgotten: %t", i, job.pastSubmitted(), job.mayBeForgotten(at(i)))
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("to=1+2&text=%04%1F&coding=2&charset=UTF-16&validity=5", "", "")
	f.Add("", "text/plain; charset=cp1251", "\xcf\xf0")
	f.Add("", "text/xml", `<?xml version="1.0" encoding="latin1"?><message><submit><da><number>1</number></da><ud>a%20b</ud></submit></message>`)
	f.Fuzz(func(t *testing.T, query, contentType, body string) {
		req := httptest.NewRequest(http.MethodPost, Path, strings.NewReader(body))
		if req.Header.Set("Content-Type", contentType); contentType == "" {
			req.Method, req.URL.RawQuery = http.MethodGet, query
		}
		r, refusal := readRequest(req)
		if refusal != nil {
			return
		}
		if strict, err := url.ParseQuery(req.URL.RawQuery); err == nil && contentType == "" && strict.Get("text") != r.values[pText] {
			t.Errorf("read the text %q, and package url %q", r.values[pText], strict.Get("text"))
		}
		if numbers, _, refusal := r.recipients(); refusal == nil && len(numbers) == 0 {
			t.Error("no recipient, and no refusal")
		}
		if j, refusal := r.job(now); refusal == nil && (j.Text == "" || !utf8.ValidString(j.Text+j.Tag) || !j.SendAt.IsZero() && j.SendAt.Before(now)) {
			t.Errorf("took %+v", j)
		}
		if text, _ := replyText(contentType, []byte(body)); !utf8.ValidString(text) {
			t.Errorf("would reply %q", text)
		}
	})
}

func FuzzCallback(f *testing.F) {
	f.Add("https://shop.example.com/sms/%P/%a?%t", "..")
	f.Add("https://%P@shop.example.com:443/sms/%2e./%%2F", "a b")
	f.Fuzz(func(t *testing.T, template, value string) {
		address := (&sms{own: value, text: value, ucs2: len(value)%2 == 1}).fill(template)
		if strings.ContainsFunc(address, func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Fatalf("%q is no URL", address)
		}
		if !allows(callbacks[:1], address) {
			return
		}
		req, err := http.NewRequest(http.MethodGet, address, nil)
		if err != nil || !strings.EqualFold(req.URL.Hostname(), "shop.example.com") || !strings.HasPrefix(path.Clean(req.URL.Path)+"/", "/sms/") {
			t.Errorf("%q is allowed (%v)", address, err)
		}
	})
}

func TestReplyHasOnlyAPagesText(t *testing.T) {
	page := `<html><head><style>p{}</style><script>f("<b>")</script></head><b>Hi</b> &amp; bye</html>`
	if got, err := replyText("text/html", []byte(page)); got != "Hi & bye" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
