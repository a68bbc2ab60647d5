package keepsms

import (
	"net/http"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// hookQuery asks for the id and the status alone. KeepSMS fills placeholders in
// unescaped, so a sender's name or a time could break the URL.
const hookQuery = "?id=%i&status=%d"

// Hook implements providers.Hooker.
func (p *Provider) Hook(inbox providers.Inbox) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet {
			w.Header().Set("Allow", http.MethodGet)
			http.Error(w, "want GET", http.StatusMethodNotAllowed)
			return
		}
		query := r.URL.Query()
		id, status := query.Get("id"), query.Get("status")
		if id == "" || !isDigits(status) {
			p.log.Warn("refused a receipt without an id or a status")
			http.Error(w, "want an id and a numeric status", http.StatusBadRequest)
			return
		}
		if err := inbox.Receipt(r.Context(), receipt(id, status)); err != nil {
			p.log.Warn("cannot store a receipt", zap.Error(err))
			http.Error(w, "not stored; try again", http.StatusServiceUnavailable)
			return
		}
		_, _ = w.Write([]byte("OK"))
	})
}

func receipt(id, status string) message.Receipt {
	r, listed := statuses[status]
	if !listed {
		r = unlistedStatus
	}
	r.ProviderID, r.Code = id, status
	return r
}
