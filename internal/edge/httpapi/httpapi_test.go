package httpapi_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

const job = `{"to":"+77015550101","text":"Hi"}`

func jobWith(fields string) string { return strings.Replace(job, "{", "{"+fields+",", 1) }

func loadSpec(t *testing.T) *openapi3.T {
	t.Helper()
	spec, err := openapi3.NewLoader().LoadFromFile("../../../docs/openapi.yaml")
	if err == nil {
		err = spec.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// rig is a replica whose every answer is held against the OpenAPI file.
type rig struct {
	*apptest.Replica
	t     *testing.T
	spec  *openapi3.T
	token string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	smsc := apptest.NewSMSC(t, smscsim.Options{})
	replica := apptest.Start(t, "default_region: KZ\nhttp: {token: s3cret}\nproviders: {acme: %s}", smsc.YAML(""))
	return &rig{replica, t, loadSpec(t), "s3cret"}
}

func (r *rig) do(method, path, body string) (code int, header http.Header, answer string) {
	r.t.Helper()
	ctx := apptest.Context(r.t)
	req, err := http.NewRequestWithContext(ctx, method, r.HTTPURL()+path, strings.NewReader(body))
	if err != nil {
		r.t.Fatal(err)
	}
	req.Header.Set("Authorization", "Bearer "+r.token)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		r.t.Fatal(err)
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	if err != nil {
		r.t.Fatal(err)
	}

	item := r.spec.Paths.Value("/v1/messages/{id}")
	for pattern, other := range r.spec.Paths.Map() {
		if regexp.MustCompile("^" + regexp.MustCompile(`\{\w+\}`).ReplaceAllString(pattern, "[^/]+") + "$").MatchString(req.URL.EscapedPath()) {
			item = other
		}
	}
	if operation := item.GetOperation(method); operation != nil {
		route := &routers.Route{Spec: r.spec, PathItem: item, Method: method, Operation: operation}
		err := openapi3filter.ValidateResponse(ctx, &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: req, Route: route},
			Status:                 resp.StatusCode, Header: resp.Header, Body: io.NopCloser(bytes.NewReader(data)),
			Options: &openapi3filter.Options{IncludeResponseStatus: true},
		})
		if err != nil {
			r.t.Errorf("%s %s departs from openapi.yaml: %v", method, path, err)
		}
	}
	return resp.StatusCode, resp.Header, string(data)
}

func (r *rig) expect(method, path, body string, code int, says string) http.Header {
	r.t.Helper()
	got, header, answer := r.do(method, path, body)
	if got != code || !strings.Contains(answer, says) {
		r.t.Errorf("%s %s %.80s: got %d %.300s, want %d %s", method, path, body, got, answer, code, says)
	}
	return header
}

func (r *rig) await(path string, status message.Status) {
	r.t.Helper()
	apptest.Eventually(r.t, path+" is "+string(status), func() bool {
		var e message.Event
		_, _, answer := r.do("GET", path, "")
		return json.Unmarshal([]byte(answer), &e) == nil && e.Status == status
	})
}

func TestSendReadAndCancel(t *testing.T) {
	r := newRig(t)
	example, _ := json.Marshal(r.spec.Paths.Value("/v1/messages").Post.RequestBody.Value.Content["application/json"].Example)
	path := r.expect("POST", "/v1/messages", string(example), 202, `{"id":"order-1042"}`).Get("Location")
	r.await(path, message.Delivered)
	r.expect("GET", path, "", 200, `"history":[{"id":"order-1042","status":"queued"`)
	r.expect("DELETE", path, "", 409, "delivered")
	r.expect("GET", "/v1/messages/other", "", 404, "no such job")

	later := `"send_at":"` + time.Now().Add(time.Hour).Format(time.RFC3339) + `"`
	for _, id := range []string{"a/b", "..", "/", "a//b/", "50%25 ж?#"} {
		path := r.expect("POST", "/v1/messages", jobWith(later+`,"id":"`+id+`"`), 202, id).Get("Location")
		r.await(path, message.Scheduled)
		r.expect("DELETE", path, "", 200, `"id":"`+id+`","status":"canceled"`)
	}
	r.expect("DELETE", "/v1/messages/a/b", "", 200, `"canceled"`)

	r.expect("POST", "/v1/messages", "\uFEFF [\n"+jobWith(`"id":9007199254740993`)+`,{"id":"b","to":"8 701 999 0001","text":"Hi"}]`,
		202, `[{"id":"9007199254740993"},{"id":"b"}]`)
	r.await("/v1/messages/b", message.Undelivered)
}

func TestBadRequestsStoreNothing(t *testing.T) {
	r := newRig(t)
	feed, err := r.Conn.SubscribeSync(subject.Default.Send())
	if err != nil || r.Conn.Flush() != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		body string
		code int
		says string
	}{
		{"", 400, "not a JSON object"},
		{"[]", 400, "empty"},
		{"[" + job, 400, "not valid JSON"},
		{jobWith(`"sendAt":1`), 400, `"field":"sendAt"`},
		{jobWith(`"send_at":"2999-01-01T00:00:00Z"`), 400, `"field":"send_at"`},
		{`[null]`, 400, `"index":0`},
		{"[" + job + `,{"to":"+7701","text":"Hi"}]`, 400, `"reason":"invalid_number","field":"to","index":1`},
		{"[" + job + "," + jobWith("\"tag\":\"\xff\"") + "]", 400, `"field":"tag","index":1`},
		{jobWith(`"tag":"` + strings.Repeat("x", message.MaxJobSize) + `"`), 413, "64 KiB"},
		{"[" + strings.Repeat(job+",", 1000) + job + "]", 413, "1000 jobs"},
		{strings.Repeat(" ", 4<<20+1), 413, "4 MiB"},
	} {
		r.expect("POST", "/v1/messages", c.body, c.code, c.says)
	}
	r.expect("GET", "/v1/messages/"+strings.Repeat("x", 129), "", 400, `"field":"id"`)
	r.expect("PUT", "/v1/messages", "", 405, "takes GET, POST")
	r.expect("PUT", "/v1/messages/a", job, 405, "takes GET, DELETE")
	r.token = "guess"
	r.expect("POST", "/v1/messages", job, 401, "token")

	r.token = "s3cret"
	r.expect("POST", "/v1/messages", jobWith(`"id":"good"`), 202, "good")
	if first, err := feed.NextMsg(apptest.Patience); err != nil || !bytes.Contains(first.Data, []byte("good")) {
		t.Errorf("the first job to be published: %v, %v", first, err)
	}
}

// newCrampedRig has streams with so many bytes between them.
func newCrampedRig(t *testing.T, maxBytes config.Size) *rig {
	t.Parallel()
	cfg := apptest.Config(t, "providers: {acme: %s}", apptest.NewSMSC(t, smscsim.Options{}).YAML(""))
	cfg.NATS.MaxBytes = maxBytes
	return &rig{apptest.Run(t, cfg, app.Options{}), t, loadSpec(t), ""}
}

func TestFullQueue(t *testing.T) {
	r := newCrampedRig(t, 512<<10) // of which the jobs stream has 32 KiB
	large := `{"id":"b","to":"+77015550101","text":"` + strings.Repeat("x", 33<<10) + `"}`
	r.expect("POST", "/v1/messages", large, 503, "the queue is full")
	r.expect("POST", "/v1/messages", "["+jobWith(`"id":"a"`)+","+large+"]", 503, `"jobs":[{"id":"a","stored":true},{"id":"b","stored":false}]`)
}

func TestFullHistory(t *testing.T) {
	r := newCrampedRig(t, 1<<20)
	apptest.Eventually(t, "the API says that the history is full", func() bool {
		tag := make([]byte, 2000) // what does not compress fills it with few jobs
		rand.Read(tag)
		code, _, answer := r.do("POST", "/v1/messages", jobWith(fmt.Sprintf(`"tag":"%x"`, tag)))
		return code == http.StatusServiceUnavailable && strings.Contains(answer, "the history has no room")
	})
}

func TestSchemasMatchTheTypes(t *testing.T) {
	t.Parallel()
	schemas := loadSpec(t).Components.Schemas
	for typ, schema := range map[reflect.Type]*openapi3.SchemaRef{
		reflect.TypeFor[message.Job]():     schemas["Job"],
		reflect.TypeFor[message.Event]():   schemas["Event"],
		reflect.TypeFor[message.Inbound](): schemas["Inbound"],
		reflect.TypeFor[message.Error]():   schemas["Event"].Value.Properties["error"],
	} {
		var fields []string
		for f := range typ.Fields() {
			name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			fields = append(fields, name)
		}
		slices.Sort(fields)
		if got := slices.Sorted(maps.Keys(schema.Value.Properties)); !slices.Equal(got, fields) {
			t.Errorf("%v has %v; its schema has %v", typ, fields, got)
		}
	}
	if got, want := fmt.Sprint(schemas["Reason"].Value.Enum), fmt.Sprint(message.Reasons()); got != want {
		t.Errorf("the reasons are %s; the schema has %s", want, got)
	}
}
