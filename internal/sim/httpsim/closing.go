package httpsim

import (
	"net/http"
	"net/http/httptest"
	"time"
)

// linger is how long a connection stays open after its answer, as on a real network.
const linger = 20 * time.Millisecond

// CloseAfter answers a request and then closes its connection, with no header to say
// so. A request that is sent on it meanwhile is never read.
func CloseAfter(w http.ResponseWriter, r *http.Request, provider http.Handler) {
	if _, hasConn := w.(http.Hijacker); !hasConn || r.Close {
		provider.ServeHTTP(w, r)
		return
	}
	recorder := httptest.NewRecorder()
	provider.ServeHTTP(recorder, r)
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		Drop()
	}
	defer conn.Close()
	answer := recorder.Result()
	defer answer.Body.Close()
	answer.ContentLength = int64(recorder.Body.Len())
	_ = conn.SetWriteDeadline(time.Now().Add(callTimeout))
	if answer.Write(conn) == nil {
		_ = conn.SetReadDeadline(time.Now().Add(linger))
		_, _ = conn.Read(make([]byte, 1))
	}
}
