package httpapi

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func TestExportOutlastsTheWriteTimeoutAndBreaksOffVisibly(t *testing.T) {
	t.Parallel()
	const writeTimeout = 10 * time.Millisecond
	for _, failure := range []error{nil, errors.New("gone")} {
		srv := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			export(w, "a.csv", func(out io.Writer) (int, error) {
				time.Sleep(2 * writeTimeout)
				_, err := io.WriteString(out, "row\n")
				return 1, errors.Join(err, failure)
			})
		}))
		srv.Config.WriteTimeout = writeTimeout
		srv.Start()
		t.Cleanup(srv.Close)
		resp, err := srv.Client().Get(srv.URL)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if string(body) != "row\n" || (err != nil) != (failure != nil) {
			t.Errorf("after %v the reader got %q and %v", failure, body, err)
		}
	}
}
