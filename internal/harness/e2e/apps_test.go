package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
	"github.com/smsq-io/smsq/message"
)

func TestProvidersAndReceiptsTellAppsJobsWithOneIDApart(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var ids []string
	vendor := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id, _ := io.ReadAll(r.Body)
		mu.Lock()
		defer mu.Unlock()
		ids = append(ids, string(id))
		fmt.Fprintf(w, `{"id": "v%d"}`, len(ids))
	}))
	t.Cleanup(vendor.Close)
	r := apptest.Start(t, `
providers:
  acme:
    type: http
    url: %q
    hook_token: t
    request: {format: json, body: '{"id": "{{id}}", "to": "{{to}}", "text": "{{text}}"}'}
    response: {format: json, id: id}
    receipt: {format: json, id: id, status: status, statuses: {ok: delivered}}
`, vendor.URL)
	ctx := apptest.Context(t)
	reaches := func(app, id string, status message.Status) {
		t.Helper()
		apptest.Eventually(t, fmt.Sprintf("%s's %s is %s", app, id, status), func() bool {
			timeline, err := r.Client.As(app).Status(ctx, id)
			return err == nil && timeline.Status == status
		})
	}
	for _, job := range [][2]string{{"", "1"}, {"shop", "1"}, {"news", "1"}, {"shop", "2"}, {"", "shop:2"}} {
		_, err := r.Client.As(job[0]).Send(ctx, message.Job{ID: job[1], To: number, Text: "Hi"})
		check(t, err)
		reaches(job[0], job[1], message.Submitted)
	}
	mu.Lock()
	for _, id := range []string{"1", "shop:1", "news:1"} {
		if want := fmt.Sprintf(`{"id": %q, "to": %q, "text": "Hi"}`, id, number); !slices.Contains(ids, want) {
			t.Errorf("the vendor got %q, without %s", ids, want)
		}
	}
	mu.Unlock()

	for _, receipt := range []string{
		`{"id": "shop:2", "status": "delivered"}`,
		`{"id": "1", "app": "news", "status": "undelivered"}`, `{"id": "shop:1", "status": "expired"}`, `{"id": "1", "status": "delivered"}`,
	} {
		check(t, r.Conn.Publish("sms.dlr.acme", []byte(receipt)))
	}
	reaches("news", "1", message.Undelivered)
	reaches("shop", "1", message.Expired)
	reaches("", "1", message.Delivered)
	logged(t, r, "ends neither")
	reaches("shop", "2", message.Submitted)
	reaches("", "shop:2", message.Submitted)
}
