package kcell

import (
	"context"
	"net/http"
	"net/url"
	"slices"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
)

// The kinds of id by which a message can be looked up.
const (
	byOurID   = "client"
	byKcellID = "system"
)

// Find implements providers.Finder. Only Kcell's own "not found" counts as one: a
// bare 404 may come from a gateway.
func (p *Provider) Find(ctx context.Context, ref string) (providers.Result, bool, error) {
	states, err := p.lookUpMessage(ctx, ref, byOurID)
	if err != nil || len(states) == 0 {
		return providers.Result{}, false, err
	}
	return providers.Result{ID: string(states[0].MessageID), Alias: ref}, true, nil
}

// Poll implements providers.Poller. What Kcell no longer knows yields no receipt.
func (p *Provider) Poll(ctx context.Context, open []providers.Result) ([]message.Receipt, error) {
	if len(open) == 0 {
		return nil, nil
	}
	states, err := p.lookUp(ctx, open[0])
	if err != nil {
		return nil, err
	}
	var receipts []message.Receipt
	for _, s := range states {
		id := s.id()
		if id == "" || !slices.ContainsFunc(open, func(r providers.Result) bool { return r.ID == id || r.Alias == id }) {
			continue
		}
		if s.code() == codeDuplicate {
			// We hold the id of a second copy. The first decides what becomes of the job.
			first, err := p.lookUpMessage(ctx, id, byOurID)
			if err != nil {
				return nil, err
			}
			if len(first) > 0 {
				s = first[0]
			}
		}
		receipt := s.receipt(p.zone)
		receipt.ProviderID = id
		receipts = append(receipts, receipt)
	}
	return receipts, nil
}

func (p *Provider) lookUp(ctx context.Context, r providers.Result) ([]state, error) {
	if r.Batch == "" {
		return p.lookUpMessage(ctx, r.ID, byKcellID)
	}
	a, err := p.call(ctx, http.MethodGet, "/batches/"+url.PathEscape(r.Batch), nil)
	switch {
	case err != nil:
		return nil, err
	case a.resp.OK() && a.Messages != nil:
		return a.Messages, nil
	case a.code() == codeNoSuchBatch:
		return nil, nil
	}
	return nil, p.refusal(a)
}

// lookUpMessage returns one state, or none if Kcell has no such message.
func (p *Provider) lookUpMessage(ctx context.Context, id, kind string) ([]state, error) {
	a, err := p.call(ctx, http.MethodGet, "/messages/"+url.PathEscape(id)+"?type="+kind, nil)
	switch {
	case err != nil:
		return nil, err
	case a.resp.OK() && a.MessageID != "":
		return []state{a.state}, nil
	case a.code() == codeNoSuchMessage:
		return nil, nil
	}
	return nil, p.refusal(a)
}
