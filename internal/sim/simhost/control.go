package simhost

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/smsq-io/smsq/internal/sim/httpsim"
)

const (
	maxForm          = 64 << 10
	defaultShortCode = "2320"
)

// control is the HTTP face of Provider's methods. Parameters come as a form or a query.
func (h *Host) control() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /control/accepted", h.listAccepted)
	mux.HandleFunc("DELETE /control/accepted", func(w http.ResponseWriter, _ *http.Request) {
		h.forgetAccepted()
		w.WriteHeader(http.StatusNoContent)
	})
	for name, act := range map[string]func(*Provider, *http.Request) (*Reply, error){
		"outage":  func(p *Provider, r *http.Request) (*Reply, error) { return nil, withDuration(r, "for", p.Outage) },
		"latency": func(p *Provider, r *http.Request) (*Reply, error) { return nil, withDuration(r, "delay", p.SetLatency) },
		"drop":    func(p *Provider, _ *http.Request) (*Reply, error) { return nil, p.DropBinds() },
		"fail":    failNext,
		"inbound": inject,
	} {
		mux.Handle("POST /control/{provider}/"+name, h.action(act))
	}
	return http.NewCrossOriginProtection().Handler(http.MaxBytesHandler(mux, maxForm))
}

// undelivered marks a message that was well formed and did not reach smsq.
type undelivered struct{ error }

func (h *Host) action(act func(*Provider, *http.Request) (*Reply, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		p, err := h.Provider(r.PathValue("provider"))
		if err != nil {
			http.Error(w, err.Error(), http.StatusNotFound)
			return
		}
		var reply *Reply
		if err = r.ParseForm(); err == nil {
			reply, err = act(p, r)
		}
		switch _, upstream := errors.AsType[undelivered](err); {
		case upstream:
			http.Error(w, err.Error(), http.StatusBadGateway)
		case err != nil:
			http.Error(w, err.Error(), http.StatusBadRequest)
		case reply != nil:
			httpsim.JSON(w, http.StatusOK, reply)
		default:
			w.WriteHeader(http.StatusNoContent)
		}
	}
}

func (h *Host) listAccepted(w http.ResponseWriter, r *http.Request) {
	provider, to := r.FormValue("provider"), digits(r.FormValue("to"))
	httpsim.JSON(w, http.StatusOK, slices.DeleteFunc(h.Accepted(), func(a Accepted) bool {
		return provider != "" && a.Provider != provider || to != "" && a.To != to
	}))
}

func withDuration(r *http.Request, name string, use func(time.Duration) error) error {
	d, err := time.ParseDuration(r.FormValue(name))
	if err != nil {
		return fmt.Errorf("%s must be a duration such as 500ms or 30s", name)
	}
	return use(d)
}

func failNext(p *Provider, r *http.Request) (*Reply, error) {
	n, err := strconv.Atoi(cmp.Or(r.FormValue("n"), "1"))
	if err != nil {
		return nil, errors.New("n must be a whole number")
	}
	return nil, p.FailNext(n, r.FormValue("code"))
}

var numberForm = regexp.MustCompile(`^\d{1,15}$`)

func inject(p *Provider, r *http.Request) (*Reply, error) {
	sms := SMS{
		From: digits(r.FormValue("from")), To: cmp.Or(digits(r.FormValue("to")), defaultShortCode),
		Text: r.FormValue("text"), Test: r.FormValue("test") == "1",
	}
	switch {
	case !numberForm.MatchString(sms.From) || !numberForm.MatchString(sms.To):
		return nil, errors.New("from and to must be numbers such as 77015550101")
	case sms.Text == "" || !utf8.ValidString(sms.Text):
		return nil, errors.New("text is required, in UTF-8")
	}
	reply, err := p.Inject(r.Context(), sms)
	if _, unfit := errors.AsType[lacking](err); err != nil && !unfit {
		return nil, undelivered{err}
	}
	return reply, err
}

// digits drops a number's plus, which a form turns into a space unless it is escaped.
func digits(number string) string { return strings.TrimLeft(number, "+ ") }
