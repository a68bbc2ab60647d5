package keepsmssim

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/smsq-io/smsq/internal/sim"
)

func TestTheManualIsEnforced(t *testing.T) {
	s := New(Options{OnAccept: func(a sim.Accepted) { t.Errorf("accepted %+v", a) }})
	defer s.Close()
	for change, code := range map[string]int{
		`"to": ["34"]`: 102,
		`"text": ""`:   104,
		`"text": "` + strings.Repeat("x", 161) + `"`:                     105,
		`"coding": "gsm-pt", "text": "` + strings.Repeat("ã", 156) + `"`: 105,
		`"coding": "utf-16", "text": "` + strings.Repeat("x", 71) + `"`:  105,
		`"from": ""`:                 106,
		`"from": "twelve chars"`:     107,
		`"from": "1234567890123456"`: 107,
		`"fSend": "20990215142000"`:  108,
		`"dlr-url": "notifica.php"`:  109,
		`"parts": 0`:                 110,
		`"coding": "utf-8"`:          113,
		`"text": "ж"`:                113,
	} {
		r := httptest.NewRequest(http.MethodPost, Path, strings.NewReader(`{"to": ["34666555444"], "text": "teste", "from": "msg", `+change+`}`))
		r.SetBasicAuth("any", "thing")
		w := httptest.NewRecorder()
		s.ServeHTTP(w, r)
		if w.Code != http.StatusBadRequest || !strings.Contains(w.Body.String(), fmt.Sprintf(`"code":%d`, code)) {
			t.Errorf("%.30s: got %d %s, want code %d", change, w.Code, w.Body, code)
		}
	}
}

func TestEveryPlaceholderIsFilled(t *testing.T) {
	a := sim.Accepted{ID: "7", From: "TEST", To: "34666555444", At: time.Date(2015, 9, 21, 14, 18, 0, 0, time.UTC)}
	if got, want := fill("/n?i=%i&d=%d&p=%p&P=%P&t=%t", a, "1"), "/n?i=7&d=1&p=TEST&P=34666555444&t=2015-09-21%2014:18"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
