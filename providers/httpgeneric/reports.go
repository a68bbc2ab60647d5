package httpgeneric

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/smsq-io/smsq/config"
)

// documentReports reads the receipts in a JSON or XML body.
func documentReports(cfg config.CustomReceipt, parse func([]byte) ([]node, error)) (func(*http.Request) ([]report, error), error) {
	each, eachErr := parsePath("receipt.each", cfg.Each)
	id, idErr := parsePath("receipt.id", cfg.ID)
	status, statusErr := parsePath("receipt.status", cfg.Status)
	code, codeErr := parsePath("receipt.code", cfg.Code)

	return func(r *http.Request) ([]report, error) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		nodes, err := parse(body)
		if err != nil {
			// The parser's own words may quote the body.
			return nil, fmt.Errorf("the body is not valid %s", strings.ToUpper(cfg.Format))
		}
		if each != nil {
			nodes = each.follow(nodes)
		}
		reports := make([]report, len(nodes))
		for i, n := range nodes {
			// Taking the first of several would acknowledge the others unread.
			if len(id.follow([]node{n})) > 1 {
				return nil, errors.New("receipt.id finds several ids in one receipt; set receipt.each")
			}
			reports[i] = report{id: id.text(n), status: status.text(n), code: code.text(n)}
		}
		return reports, nil
	}, errors.Join(eachErr, idErr, statusErr, codeErr)
}

// parameterReports reads the receipts in a query or a form. The nth values of
// repeated parameters belong together.
func parameterReports(cfg config.CustomReceipt) func(*http.Request) ([]report, error) {
	return func(r *http.Request) ([]report, error) {
		params, err := parameters(r, cfg.Format)
		if err != nil {
			return nil, err
		}
		ids, statuses, codes := params[cfg.ID], params[cfg.Status], params[cfg.Code]
		if len(statuses) != len(ids) {
			return nil, fmt.Errorf("the call has %d of %s and %d of %s", len(ids), cfg.ID, len(statuses), cfg.Status)
		}
		reports := make([]report, len(ids))
		for i := range ids {
			reports[i] = report{id: strings.TrimSpace(ids[i]), status: strings.TrimSpace(statuses[i])}
			if len(codes) == len(ids) {
				reports[i].code = strings.TrimSpace(codes[i])
			}
		}
		return reports, nil
	}
}

// parameters skips a malformed pair, as providers often leave a text or a date
// unescaped beside the values that we need.
func parameters(r *http.Request, format string) (url.Values, error) {
	if format == "query" {
		return r.URL.Query(), nil
	}
	if err := r.ParseForm(); err != nil && len(r.PostForm) == 0 {
		return nil, err
	}
	const inMemory = 1 << 20
	if err := r.ParseMultipartForm(inMemory); err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return nil, err
	}
	return r.PostForm, nil
}
