package app_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/smsq-io/smsq/internal/harness/apptest"
)

func TestHTTPAPIFollowsAReloadedRegion(t *testing.T) {
	t.Parallel()
	r := apptest.Start(t, "providers: {}")
	post := func() int {
		resp, err := http.Post(r.HTTPURL()+"/v1/messages", "application/json", strings.NewReader(`{"to": "050 123 45 67", "text": "Hi"}`))
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		return resp.StatusCode
	}
	if code := post(); code != http.StatusBadRequest {
		t.Errorf("a national number without a region: got %d", code)
	}
	if err := r.Reload(t.Context(), apptest.Config(t, "default_region: UA")); err != nil {
		t.Fatal(err)
	}
	if code := post(); code != http.StatusAccepted {
		t.Errorf("after the reload: got %d", code)
	}
}
