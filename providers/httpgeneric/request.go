package httpgeneric

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

// request makes the request for a submit.
type request struct {
	method  string
	url     template
	headers map[string]template
	body    template // the zero template without a body
	// all lists the templates above.
	all []template

	omitEmpty bool
}

var (
	placeholderInHost = regexp.MustCompile(`^[^/]*(//[^/?]*)?\{\{`)
	headerName        = regexp.MustCompile("^[\\w!#$%&'*+.^`|~-]+$")
)

func newRequest(cfg config.Provider) (*request, error) {
	r, ps := &request{headers: map[string]template{}, omitEmpty: cfg.Request.OmitEmpty}, placeholdersOf(cfg)
	if placeholderInHost.MatchString(string(cfg.URL)) {
		return nil, errors.New("url: placeholders may stand only in the path and the query")
	}
	var err error
	if r.url, err = r.parse("url", cfg.URL, urlSyntax, ps); err != nil {
		return nil, err
	}
	if err := r.parseHeaders(cfg.Request.Headers, ps); err != nil {
		return nil, err
	}
	if err := r.parseBody(cfg.Request, ps); err != nil {
		return nil, err
	}
	if r.method, err = methodOf(cfg.Request); err != nil {
		return nil, err
	}
	if err := r.checkUse(cfg); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *request) parse(key string, source config.Secret, in syntax, ps placeholders) (template, error) {
	// A YAML block ends in a line break, which is no part of a form or a header.
	t, err := parseTemplate(key, strings.TrimSpace(string(source)), in, ps)
	r.all = append(r.all, t)
	return t, err
}

func (r *request) parseHeaders(headers map[string]config.Secret, ps placeholders) (err error) {
	for _, written := range slices.Sorted(maps.Keys(headers)) {
		key, name := "request.headers."+written, http.CanonicalHeaderKey(written)
		_, repeated := r.headers[name]
		switch {
		case !headerName.MatchString(name):
			return fmt.Errorf("request.headers: %q is not a header's name", written)
		case name == "Host" || name == "Content-Length" || name == "Transfer-Encoding":
			return fmt.Errorf("%s: smsq sets this header itself", key)
		case repeated:
			return fmt.Errorf("%s: is given twice", key)
		}
		if r.headers[name], err = r.parse(key, headers[written], headerSyntax, ps); err != nil {
			return err
		}
	}
	return nil
}

func (r *request) parseBody(cfg config.CustomRequest, ps placeholders) (err error) {
	in, known := bodySyntaxes[cfg.Format]
	switch {
	case cfg.Body == "" && cfg.Format == "":
		return nil
	case cfg.Body == "":
		return errors.New("request.body: is required with request.format")
	case !known:
		return errors.New("request.format: want json, form or xml, which decides how values are escaped in the body")
	}
	r.body, err = r.parse("request.body", cfg.Body, in, ps)
	return err
}

func methodOf(cfg config.CustomRequest) (string, error) {
	switch method := strings.ToUpper(cfg.Method); method {
	case "":
		if cfg.Body == "" {
			return http.MethodGet, nil
		}
		return http.MethodPost, nil
	case http.MethodGet:
		if cfg.Body != "" {
			return "", errors.New("request.method: a GET has no body; put the values in url")
		}
		return method, nil
	case http.MethodPost, http.MethodPut:
		return method, nil
	default:
		return "", errors.New("request.method: want GET, POST or PUT")
	}
}

// checkUse checks that the templates have what a message needs, and the account
// what the templates need.
func (r *request) checkUse(cfg config.Provider) error {
	main := cmp.Or(r.body.key, r.url.key)
	switch {
	case !r.uses("to") && !r.uses("to_digits"):
		return fmt.Errorf("%s: the request has neither {{to}} nor {{to_digits}}", main)
	case !r.uses("text"):
		return fmt.Errorf("%s: the request has no {{text}}", main)
	case cfg.Login == "" && (r.uses("login") || r.uses("basic_auth")):
		return errors.New("login: is required by {{login}} and {{basic_auth}}")
	case cfg.Login == "" && cfg.Account == "" && r.uses("account"):
		return errors.New("account: is required by {{account}}, unless login is set")
	case cfg.Password == "" && r.uses("password"):
		return errors.New("password: is required by {{password}}")
	case cfg.HookURL == "" && r.uses("hook_url") && !r.omitEmpty:
		return errors.New("hook_token: is required by {{hook_url}}, and so is http.public_url")
	}
	if err := r.check(providers.Message{}); err != nil {
		return errors.New(err.Message)
	}
	return nil
}

func (r *request) uses(name string) bool {
	return slices.ContainsFunc(r.all, func(t template) bool {
		return slices.ContainsFunc(t.holes, func(p placeholder) bool { return p.name == name })
	})
}

var misfitReasons = map[string]message.Reason{"text": message.ReasonInvalidText, "from": message.ReasonInvalidSender}

// check refuses a message that the request would alter.
func (r *request) check(m providers.Message) *message.Error {
	for _, t := range r.all {
		if name, found := t.misfit(providers.Submit{Message: m}); found {
			return &message.Error{
				Reason:  cmp.Or(misfitReasons[name], message.ReasonInvalidJob),
				Field:   name,
				Message: fmt.Sprintf("%s: has a control character, which the provider's %s cannot carry", name, t.key),
			}
		}
	}
	return nil
}

func (r *request) render(s providers.Submit) vendorhttp.Request {
	header := make(http.Header, len(r.headers)+1)
	if contentType := r.body.syntax.contentType; contentType != "" {
		header.Set("Content-Type", contentType)
	}
	for name, t := range r.headers {
		if value := t.render(s); value != "" || !r.omitEmpty {
			header.Set(name, value)
		}
	}
	address, body := r.url.render(s), r.body.render(s)
	if r.omitEmpty {
		address = r.url.syntax.omitEmpty(address)
	}
	if r.omitEmpty && body != "" {
		body = r.body.syntax.omitEmpty(body)
	}
	return vendorhttp.Request{Method: r.method, URL: address, Header: header, Body: []byte(body)}
}
