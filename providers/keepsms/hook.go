package keepsms

import (
	"net/http"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// hookQuery asks only for digits. KeepSMS fills placeholders in unescaped, so a
// sender's name or a time could break the URL.
const hookQuery = "?id=%i&status=%d&ref="

// EchoesRef implements providers.Echoer.
func (p *Provider) EchoesRef() bool { return p.dlrURL != "" }

// batchRef names one recipient of a request. That has one dlr-url for all, so they
// share the first one's Ref.
func batchRef(batch []providers.Submit, to string) string {
	if len(batch) == 1 {
		return batch[0].Ref
	}
	return batch[0].Ref + "-" + to
}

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
		heard := receipt(id, status)
		heard.Ref = query.Get("ref")
		if err := inbox.Receipt(r.Context(), heard); err != nil {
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
