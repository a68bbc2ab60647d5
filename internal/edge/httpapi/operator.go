package httpapi

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/smsq-io/smsq/internal/ops/admin"
	"github.com/smsq-io/smsq/internal/state/optout"
	"github.com/smsq-io/smsq/message"
)

// OperatorPaths returns the patterns at which to mount [Operator].
func OperatorPaths() []string {
	return []string{"/v1/providers", "/v1/providers/", "/v1/traffic", "/v1/dead-letters", "/v1/dead-letters/", "/v1/opt-outs", "/v1/opt-outs/"}
}

type operator struct{ pool admin.Client }

// Operator returns the handler of the routes that concern the whole pool. It belongs
// behind [Guard], which lets a watch key use those with GET, so these change nothing.
func Operator(pool admin.Client) http.Handler {
	o := operator{pool}
	mux := http.NewServeMux()
	for path, methods := range map[string]map[string]http.HandlerFunc{
		"/v1/providers":               {"GET": o.providers},
		"/v1/providers/{name}/pause":  {"POST": o.pause},
		"/v1/providers/{name}/resume": {"POST": o.resume},
		"/v1/traffic":                 {"GET": o.traffic},
		"/v1/dead-letters":            {"GET": o.deadLetters},
		"/v1/dead-letters/replay":     {"POST": o.replay},
		"/v1/opt-outs":                {"GET": o.optOuts},
		"/v1/opt-outs/{number}":       {"GET": ofNumber(pool.OptOut), "PUT": ofNumber(pool.AddOptOut), "DELETE": ofNumber(pool.RemoveOptOut)},
	} {
		for method, serve := range methods {
			mux.Handle(method+" "+path, serve)
		}
		mux.Handle(path, only(strings.Join(slices.Sorted(maps.Keys(methods)), ", ")))
	}
	mux.HandleFunc("/", noEndpoint)
	return mux
}

// take reads a request's parameters, or refuses it. One that is ignored could widen a
// list or lengthen a pause.
func take(w http.ResponseWriter, r *http.Request, ps parameters) bool {
	p := ps.read(r.URL.RawQuery)
	if p != nil {
		refuse(w, p)
	}
	return p == nil
}

// takeBody reads a JSON object, which may be absent, or refuses the request with an example.
func takeBody[T any](w http.ResponseWriter, r *http.Request, into *T, example string) bool {
	body, p := readBody(w, r)
	if p == nil && len(body) > 0 && json.Unmarshal(body, into, json.RejectUnknownMembers(true)) != nil {
		p = &problem{Code: http.StatusBadRequest, Message: "the body must be like " + example}
	}
	if p != nil {
		refuse(w, p)
	}
	return p == nil && take(w, r, parameters{})
}

// place reads the cursor of a list that is a stream.
func place(p *uint64) parameter {
	return func(value string) (err error) {
		if *p, err = strconv.ParseUint(value, 10, 63); err != nil {
			return errors.New("is not one that a page gave")
		}
		return nil
	}
}

type providerList struct {
	Providers []admin.Provider `json:"providers"`
}

func (o operator) providers(w http.ResponseWriter, r *http.Request) {
	if take(w, r, parameters{}) {
		state, err := o.pool.State(r.Context())
		answer(w, http.StatusOK, providerList{state.Providers}, err)
	}
}

// length is a positive duration. To the pool, zero would mean a pause without end.
type length time.Duration

func (l *length) UnmarshalText(text []byte) error {
	if (*message.Duration)(l).UnmarshalText(text) != nil || *l <= 0 {
		return errors.New("must be a duration, such as 1h or 1d")
	}
	return nil
}

func (o operator) pause(w http.ResponseWriter, r *http.Request) {
	var request struct {
		For length `json:"for"`
	}
	if takeBody(w, r, &request, `{"for": "30m"}, or empty`) {
		change, err := o.pool.Pause(r.Context(), r.PathValue("name"), time.Duration(request.For))
		answer(w, http.StatusOK, change, err)
	}
}

func (o operator) resume(w http.ResponseWriter, r *http.Request) {
	if take(w, r, parameters{}) {
		change, err := o.pool.Resume(r.Context(), r.PathValue("name"))
		answer(w, http.StatusOK, change, err)
	}
}

func (o operator) traffic(w http.ResponseWriter, r *http.Request) {
	last := length(time.Hour)
	if take(w, r, parameters{"last": func(value string) error { return last.UnmarshalText([]byte(value)) }}) {
		traffic, err := o.pool.Traffic(r.Context(), time.Duration(last))
		answer(w, http.StatusOK, traffic, err)
	}
}

// letterList has no texts, which only NATS gives out.
type letterList struct {
	Letters []admin.DeadLetter `json:"dead_letters"`
	Next    uint64             `json:"next,omitempty,string"`
	Reached time.Time          `json:"reached,omitzero"`
}

// onlyOne reads a list's single member.
func onlyOne[T ~string](p *[]T) parameter {
	return func(value string) error {
		*p = []T{T(value)}
		return nil
	}
}

func (o operator) deadLetters(w http.ResponseWriter, r *http.Request) {
	var (
		q      admin.DeadQuery
		limit  int
		cursor uint64
	)
	if take(w, r, parameters{
		"status": onlyOne(&q.Statuses), "reason": onlyOne(&q.Reasons), "provider": text(&q.Provider), "app": text(&q.App),
		"since": instant(&q.Since), "limit": pageSize(&limit), "cursor": place(&cursor),
	}) {
		page, err := o.pool.LatestDead(r.Context(), q, limit, cursor)
		answer(w, http.StatusOK, letterList(page), err)
	}
}

// replay takes the job's name in its body, since a browser rewrites a path with an id such as "..".
func (o operator) replay(w http.ResponseWriter, r *http.Request) {
	var request struct {
		ID  string `json:"id"`
		App string `json:"app"`
	}
	if takeBody(w, r, &request, `{"id": "order-7", "app": "shop"}, with or without app`) {
		replayed, err := o.pool.Replay(r.Context(), request.App, request.ID)
		answer(w, http.StatusAccepted, replayed, err)
	}
}

type optOutList struct {
	OptOuts []optout.Entry `json:"opt_outs"`
	Next    uint64         `json:"next,omitempty,string"`
}

func (o operator) optOuts(w http.ResponseWriter, r *http.Request) {
	var cursor uint64
	if take(w, r, parameters{"cursor": place(&cursor)}) {
		page, err := o.pool.OptOutPage(r.Context(), cursor)
		answer(w, http.StatusOK, optOutList{append([]optout.Entry{}, page.Entries...), page.Next}, err)
	}
}

// ofNumber serves a request about the number in the path.
func ofNumber[T any](ask func(context.Context, string) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if take(w, r, parameters{}) {
			reply, err := ask(r.Context(), r.PathValue("number"))
			answer(w, http.StatusOK, reply, err)
		}
	}
}
