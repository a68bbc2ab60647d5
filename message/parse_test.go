package message

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

const (
	number   = "+77015550101"
	plainJob = `{"id": "order-1042", "to": "+77015550101", "from": "Acme", "text": "Your code is 481516"}`
)

func with(fields string) string { return `{"to":"` + number + `","text":"hush",` + fields + `}` }

func TestParseJob(t *testing.T) {
	nine := time.Date(2030, 1, 31, 9, 0, 0, 0, time.UTC)
	for input, want := range map[string]Job{
		"\uFEFF" + with(`"id":null,"ttl":null,"metadata":null`) + "\r\n": {},
		`{"to":77015550101,"te\u0078t":"hush"}`:                          {},
		`{"to":"8 (701) 555-01-01","text":"hush"}`:                       {},
		with(`"id":12345678901234567890123`):                             {ID: "12345678901234567890123"},
		with(`"id":"\ud83d\ude80","from":5432`):                          {ID: "🚀", From: "5432"},
		with(`"priority":0,"ttl":90`):                                    {Priority: Bulk, TTL: Duration(90 * time.Second)},
		with(`"priority":"urgent","ttl":"1d12h"`):                        {Priority: Urgent, TTL: Duration(36 * time.Hour)},
		with(`"send_at":"2030-01-31T14:00:00+05:00"`):                    {SendAt: nine},
		with(`"expires_at":"2030-01-31 09:00:00z"`):                      {ExpiresAt: nine},
		with(`"provider":"kz","transliterate":true,"max_parts":3`):       {Provider: "kz", Transliterate: true, MaxParts: 3},
		with(`"max_parts":3.0`):                                          {MaxParts: 3},
		with(`"max_parts":"3"`):                                          {MaxParts: 3},
		with(`"tag":"otp","metadata":{ "n": 9007199254740993 }`):         {Tag: "otp", Metadata: []byte(`{"n":9007199254740993}`)},
	} {
		want.To, want.Text = number, "hush"
		if got, err := ParseJob([]byte(input), "KZ"); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s\n got %+v, %v\nwant %+v", input, got, err, want)
		}
	}
}

func TestParseJobRejects(t *testing.T) {
	for _, c := range []struct{ input, field, says string }{
		{``, "", "not a JSON object"},
		{`[` + plainJob + `]`, "", "not a JSON object"},
		{`{"text":"hush`, "", "ends in the middle"},
		{`{"text":"hush",}`, "", "not valid JSON at byte"},
		{"{\"text\":\"hush\nhush\"}", "", "not valid JSON at byte 14"},
		{plainJob + plainJob, "", "more data"},
		{with(`"tag":"` + strings.Repeat("x", MaxJobSize) + `"`), "", "larger than 64 KiB"},
		{`{"text":"hush"}`, "to", "required"},
		{`{"to":"` + number + `","text":""}`, "text", "required"},
		{`{"to":["` + number + `"],"text":"hush"}`, "to", "string or a number"},
		{`{"to":"` + number + `","text":5}`, "text", "must be a string"},
		{`{"to":"` + number + "\",\"text\":\"hush\xff\"}", "text", "UTF-8"},
		{`{"to":"` + number + `","text":"hush\ud83d"}`, "text", "surrogate"},
		{`{"` + number + `":"hush"}`, "+7701*****01", "unknown field"},
		{with(`"sendAt":null`), "sendAt", `did you mean "send_at"`},
		{with(`"ID":"a"`), "ID", `did you mean "id"`},
		{with(`"to":"` + number + `"`), "to", "twice"},
		{with(`"id":""`), "id", "empty"},
		{with(`"id":"` + strings.Repeat("ж", 65) + `"`), "id", "128 bytes"},
		{with(`"priority":4`), "priority", "0 to 3"},
		{with(`"send_at":"2030-01-31T09:00:00"`), "send_at", "no time zone"},
		{with(`"send_at":"2030-01-31 09:00"`), "send_at", "no time zone"},
		{with(`"send_at":1896080400`), "send_at", "RFC 3339"},
		{with(`"send_at":""`), "send_at", "RFC 3339"},
		{with(`"send_at":"2030-01-31T09:00:00Z","expires_at":"2030-01-31T09:00:00Z"`), "expires_at", "later"},
		{with(`"ttl":0`), "ttl", "positive"},
		{with(`"ttl":"-1m"`), "ttl", "positive"},
		{with(`"ttl":1e30`), "ttl", "positive"},
		{with(`"ttl":"999999d"`), "ttl", "positive"},
		{with(`"transliterate":"yes"`), "transliterate", "true or false"},
		{with(`"max_parts":"NaN"`), "max_parts", "whole number"},
		{with(`"max_parts":1.5`), "max_parts", "whole number"},
		{with(`"metadata":[]`), "metadata", "object"},
		{with(`"metadata":{"a":"\udc00"}`), "metadata", "UTF-8"},
		{with(`"metadata":{"a":"` + strings.Repeat("x", MaxMetadataSize) + `"}`), "metadata", "4 KiB"},
	} {
		_, err := ParseJob([]byte(c.input), "")
		var e *Error
		if !errors.As(err, &e) || e.Reason != ReasonInvalidJob || e.Field != c.field || !strings.Contains(e.Message, c.says) {
			t.Errorf("%.80s: got %#v, want field %q and %q", c.input, err, c.field, c.says)
		} else if strings.Contains(e.Message, "hush") || strings.Contains(e.Message, number[1:]) {
			t.Errorf("%.80s: %q gives the job away", c.input, e.Message)
		}
	}
}

func TestParseJobRejectsNumber(t *testing.T) {
	for _, to := range []string{`"+7701"`, `7.7e10`, `"87015550101"`, `"call me"`} {
		_, err := ParseJob([]byte(`{"text":"hush","to":`+to+`}`), "")
		if e := new(Error); !errors.As(err, &e) || e.Reason != ReasonInvalidNumber || e.Field != "to" {
			t.Errorf("%s: got %#v", to, err)
		}
	}
}

func TestRejectedJobKeepsItsNames(t *testing.T) {
	const names = `"id":7,"tag":"otp","metadata":{"a":1}`
	named := Job{ID: "7", Tag: "otp", Metadata: []byte(`{"a":1}`)}
	for input, want := range map[string]Job{
		`{"bogus":[{"id":1}],` + names + `}`:                               named,
		"{\"text\":\"\xff\"," + names + `}`:                                named,
		`{` + names + `,"text":"cut sh`:                                    named,
		`{` + names + `,"id":8}`:                                           named,
		`{"text":"` + strings.Repeat("x", MaxJobSize) + `",` + names + `}`: named,
		`{"tag":"otp","id":12`:                                             {Tag: "otp"},
		"{\"id\":\"a\xff\"}":                                               {},
	} {
		if got, err := ParseJob([]byte(input), ""); err == nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.80s: got %+v, %v", input, got, err)
		}
	}
}

func TestParseReceipt(t *testing.T) {
	for input, want := range map[string]Receipt{
		`{"provider_id":"1a","status":"delivered","code":"000","at":"2030-01-31T09:00:00Z"}`: {
			ProviderID: "1a", Status: Delivered, Code: "000", At: time.Date(2030, 1, 31, 9, 0, 0, 0, time.UTC),
		},
		`{"provider_id":9007199254740993,"status":"pending","mcc":401}`: {ProviderID: "9007199254740993", Status: Pending},
		`{"id":7,"status":"undelivered","code":27,"reason":"novel","message":"off","at":null}`: {
			ID: "7", Status: Undelivered, Code: "27", Reason: ReasonOther, Message: "off",
		},
	} {
		if got, err := ParseReceipt([]byte(input)); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", input, got, err)
		}
	}
	for input, says := range map[string]string{
		`id:1 stat:DELIVRD`:                                          "not a JSON object",
		`{"status":"delivered"}`:                                     "provider_id or id",
		`{"id":"a","status":"queued"}`:                               "status must be",
		`{"id":{},"status":"delivered"}`:                             "id must be",
		`{"id":"a","status":"delivered","at":"2030-01-31T09:00:00"}`: "no time zone",
	} {
		if _, err := ParseReceipt([]byte(input)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", input, err, says)
		}
	}
}

func FuzzParseJob(f *testing.F) {
	f.Add([]byte(plainJob))
	f.Add([]byte(with(`"priority":2,"ttl":"1d","send_at":"2030-01-31T14:00:00+05:00","metadata":{"a":[1]},"max_parts":2`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		job, err := ParseJob(data, "KZ")
		if _, jsonErr := json.Marshal(job); jsonErr != nil || len(job.ID) > MaxIDSize ||
			!utf8.ValidString(job.ID+job.Tag+job.Text+string(job.Metadata)) {
			t.Fatalf("%+v is unfit for an event: %v", job, jsonErr)
		}
		if err != nil {
			if e := new(Error); !errors.As(err, &e) || e.Message == "" {
				t.Fatalf("got %#v", err)
			}
			return
		}
		var std struct{ Text string }
		if err := json.Unmarshal([]byte(strings.TrimPrefix(string(data), "\uFEFF")), &std); err != nil || std.Text != job.Text {
			t.Fatalf("read the text %q; encoding/json says %q, %v", job.Text, std.Text, err)
		}
	})
}

func FuzzParseReceipt(f *testing.F) {
	f.Add([]byte(`{"provider_id":1,"status":"undelivered","code":27,"reason":"blocked","at":"2030-01-31T09:00:00Z"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := ParseReceipt(data)
		if err != nil {
			return
		}
		written, _ := json.Marshal(r)
		if again, err := ParseReceipt(written); err != nil || again != r {
			t.Fatalf("%+v came back as %+v, %v", r, again, err)
		}
	})
}

func BenchmarkParseJob(b *testing.B) {
	data := []byte(plainJob)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := ParseJob(data, ""); err != nil {
			b.Fatal(err)
		}
	}
}
