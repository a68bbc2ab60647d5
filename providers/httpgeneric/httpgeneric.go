// Package httpgeneric is the provider type http: an API that takes one message a
// request, and that the configuration alone describes.
package httpgeneric

import (
	"context"
	"errors"
	"strconv"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

// baseTable is what the configuration's errors are added to.
var baseTable = vendorhttp.WithStatuses(providers.Table{
	Default: providers.Rule{Action: providers.Failover, Reason: message.ReasonOther, Message: "the provider refused the message"},
})

// Provider is one account. It is a [providers.Sender] and a [providers.Hooker].
type Provider struct {
	client   *vendorhttp.Client
	request  *request
	response *responseReader
	receipts *receiptReader // nil without a receipt hook
	table    providers.Table
	log      *zap.Logger
}

// New returns the provider that cfg describes. An error begins with the key at fault.
func New(cfg config.Provider, log *zap.Logger) (*Provider, error) {
	p := &Provider{table: baseTable.With(cfg.Errors), log: log}
	var err error
	if p.request, err = newRequest(cfg); err != nil {
		return nil, err
	}
	if p.response, err = newResponseReader(cfg.Response); err != nil {
		return nil, err
	}
	if cfg.Receipt != nil {
		if p.receipts, err = newReceiptReader(*cfg.Receipt); err != nil {
			return nil, err
		}
		if cfg.Response.ID == "" && !p.request.uses("ref") {
			return nil, errors.New("response.id: is required to match receipts, unless the request has {{ref}}")
		}
	}
	cfg.URL = config.Secret(p.request.url.sample())
	if p.client, err = vendorhttp.New(cfg); err != nil {
		return nil, err
	}
	return p, nil
}

// Prepare implements [providers.Sender].
func (p *Provider) Prepare(m providers.Message) (providers.Shape, error) {
	if err := p.request.check(m); err != nil {
		return providers.Shape{}, err
	}
	enc := smstext.Choose(m.Text, message.GSM7)
	return providers.Shape{Encoding: enc, Parts: smstext.Parts(m.Text, enc), Submits: 1}, nil
}

// Connect implements [providers.Sender].
func (p *Provider) Connect(ctx context.Context, _ providers.Inbox) (providers.Conn, error) {
	return p.client.Connect(ctx, func(ctx context.Context, batch []providers.Submit) []providers.Result {
		return []providers.Result{p.send(ctx, batch[0])}
	})
}

func (p *Provider) send(ctx context.Context, s providers.Submit) providers.Result {
	resp, fault := p.client.Do(ctx, p.request.render(s))
	if fault != nil {
		return providers.Result{Err: fault}
	}
	a := p.response.read(resp.Body)
	switch {
	case a.refused:
		return providers.Result{Err: p.refusal(resp, a)}
	case !a.accepted || !resp.OK():
		return providers.Result{Err: resp.StatusError(p.table)}
	case !p.request.uses("ref"):
		return providers.Result{ID: a.id}
	case a.id == "" || a.id == s.Ref:
		return providers.Result{ID: s.Ref}
	default:
		return providers.Result{ID: a.id, Alias: s.Ref}
	}
}

// refusal classifies an error code. A user's table is seldom complete, so for an
// unlisted code the rest of the answer counts for more than the default row.
func (p *Provider) refusal(resp *vendorhttp.Response, a answer) *providers.Error {
	_, listed := p.table.Rows[a.code]
	_, statusListed := p.table.Rows["http_"+strconv.Itoa(resp.Status)]
	var err *providers.Error
	switch {
	case listed:
		return resp.CodeError(p.table, a.code)
	case resp.OK() && a.id != "":
		err = providers.Unanswered("the answer has an id, but its code is in neither response.accepted nor errors")
	case resp.OK(), resp.Status/100 == 4 && !statusListed:
		return resp.CodeError(p.table, a.code)
	default:
		err = resp.StatusError(p.table)
	}
	err.Code = a.code
	return err
}
