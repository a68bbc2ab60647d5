package keepsms

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

type request struct {
	To     []string `json:"to"`
	Text   string   `json:"text"`
	From   string   `json:"from"`
	Coding string   `json:"coding,omitempty"`
	Parts  int      `json:"parts,omitempty"`
	Trsec  int      `json:"trsec,omitempty"`
	DLRURL string   `json:"dlr-url,omitempty"`
}

// verdict is the answer for one recipient. The refusal of a whole request is a
// verdict with just the error.
type verdict struct {
	Accepted *bool             `json:"accepted"`
	To       vendorhttp.Scalar `json:"to"`
	ID       vendorhttp.Scalar `json:"id"`
	Error    struct {
		Code vendorhttp.Scalar `json:"code"`
	} `json:"error"`
}

func (p *Provider) send(ctx context.Context, batch []providers.Submit) []providers.Result {
	first := batch[0] // a group shares all but the recipient
	req := request{Text: first.Text, Coding: codings[first.Shape.Encoding], Parts: partsAllowed(first)}
	if p.dlrURL != "" {
		req.DLRURL = p.dlrURL + batchRef(batch, "%P")
	}
	req.From, _ = sender(first.From)
	if first.Shape.Form == formTrsec {
		req.Trsec = 1
	}
	for _, s := range batch {
		req.To = append(req.To, strings.TrimPrefix(s.To, "+"))
	}
	var results []providers.Result
	if resp, err := p.post(ctx, req); err != nil {
		results = vendorhttp.FailAll(len(batch), err)
	} else {
		results = p.results(req.To, resp)
	}
	for i, r := range results {
		// A receipt does not tell apart two equal recipients, so it speaks for the first.
		if r.Err != nil && r.Err.Action == providers.InDoubt && slices.Index(req.To, req.To[i]) == i {
			r.Err.Ref = batchRef(batch, req.To[i])
		}
	}
	return results
}

func (p *Provider) post(ctx context.Context, req request) (*vendorhttp.Response, *providers.Error) {
	body, _ := json.Marshal(req) // strings and numbers cannot fail
	return p.client.Do(ctx, vendorhttp.Request{Method: http.MethodPost, URL: p.url, Header: p.header, Body: body})
}

// results goes by each recipient's verdict whatever the HTTP status, because the
// manual shows refusals under 202 and none under 207.
func (p *Provider) results(to []string, resp *vendorhttp.Response) []providers.Result {
	var verdicts []verdict
	if json.Unmarshal(resp.Body, &verdicts) != nil || len(verdicts) == 0 {
		refusal := p.refusal(resp)
		if refusal.Code == codeNoRecipient { // the other codes are about what all share
			return vendorhttp.Spoilt(len(to), refusal)
		}
		return vendorhttp.FailAll(len(to), refusal)
	}
	if len(to) == 1 && len(verdicts) == 1 { // however KeepSMS spells the number
		return []providers.Result{p.result(verdicts[0])}
	}

	// A number that is in the batch twice takes its verdicts in order. Should
	// KeepSMS merge the two, the second is left without an id of its own.
	byNumber := make(map[string][]verdict, len(verdicts))
	for _, v := range verdicts {
		number := strings.TrimPrefix(string(v.To), "+")
		if v.ID == "" || !slices.ContainsFunc(byNumber[number], func(other verdict) bool { return other.ID == v.ID }) {
			byNumber[number] = append(byNumber[number], v)
		}
	}
	results := make([]providers.Result, len(to))
	for i, number := range to {
		var v verdict
		if left := byNumber[number]; len(left) > 0 {
			v, byNumber[number] = left[0], left[1:]
		}
		results[i] = p.result(v)
	}
	return results
}

func (p *Provider) result(v verdict) providers.Result {
	switch {
	case v.Accepted == nil:
		return providers.Result{Err: providers.Unanswered("the answer says nothing about this recipient")}
	case !*v.Accepted:
		return providers.Result{Err: p.table.Error(string(v.Error.Code))}
	}
	return providers.Result{ID: string(v.ID)}
}

// refusal classifies an answer without verdicts. The code goes before the status,
// since 401 stands both for a bad login and for an empty account.
func (p *Provider) refusal(resp *vendorhttp.Response) *providers.Error {
	return resp.CodeError(p.table, refusalCode(resp))
}

func refusalCode(resp *vendorhttp.Response) string {
	var v verdict
	if json.Unmarshal(resp.Body, &v) != nil {
		return ""
	}
	return string(v.Error.Code)
}
