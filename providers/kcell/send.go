package kcell

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

type outgoing struct {
	ClientID  string `json:"client_message_id"`
	Sender    string `json:"sender"`
	Recipient string `json:"recipient"`
	Text      string `json:"message_text"`
	Priority  int    `json:"priority"`
	Tag       string `json:"tag,omitempty"`
	Expires   string `json:"expire_time,omitempty"`
	Callback  string `json:"callback_url,omitempty"`
}

type outgoingBatch struct {
	Messages []outgoing `json:"messages"`
	// FailFast stays false, or one bad number would refuse the whole batch.
	FailFast bool `json:"fail-fast"`
}

func (p *Provider) send(ctx context.Context, batch []providers.Submit) []providers.Result {
	if len(batch) == 1 {
		return []providers.Result{p.sendOne(ctx, batch[0])}
	}
	var out outgoingBatch
	for _, s := range batch {
		out.Messages = append(out.Messages, p.outgoing(s))
	}
	body, _ := json.Marshal(out) // strings and numbers cannot fail
	a, err := p.call(ctx, http.MethodPost, "/batches", body)
	if err != nil {
		return vendorhttp.FailAll(len(batch), err)
	}
	return p.batchResults(batch, a)
}

func (p *Provider) sendOne(ctx context.Context, s providers.Submit) providers.Result {
	body, _ := json.Marshal(p.outgoing(s))
	a, err := p.call(ctx, http.MethodPost, "/messages", body)
	switch {
	case err != nil:
		return providers.Result{Err: err}
	case a.MessageID == "":
		return providers.Result{Err: p.refusal(a)}
	case a.code() != "":
		doubt := providers.Unanswered("the answer has both a message id and an error code")
		doubt.Code = a.code()
		return providers.Result{Err: doubt}
	}
	return providers.Result{ID: string(a.MessageID), Alias: s.Ref}
}

func (p *Provider) outgoing(s providers.Submit) outgoing {
	out := outgoing{
		ClientID:  s.Ref,
		Sender:    s.From,
		Recipient: strings.TrimPrefix(s.To, "+"),
		Text:      s.Text,
		Priority:  s.Priority.Level(),
		Tag:       shortTag(s.Tag),
		Callback:  p.callback,
	}
	if !s.Deadline.IsZero() {
		// Rounded up, so that a job's last second is not in Kcell's past.
		out.Expires = s.Deadline.Add(time.Second - 1).In(p.zone).Format(time.DateTime)
	}
	return out
}

// shortTag cuts a tag to Kcell's limit, by the strictest way to count characters.
// The tag only labels Kcell's reports, which is no reason to refuse a message.
func shortTag(tag string) string {
	units := 0
	for i, r := range tag {
		if units += utf16.RuneLen(r); units > maxTag {
			return tag[:i]
		}
	}
	return tag
}

// batchResults reads the answer to a batch. It lists only the refused messages:
// with a batch id the others are accepted, even under HTTP 400.
func (p *Provider) batchResults(batch []providers.Submit, a answer) []providers.Result {
	if a.BatchID == "" && len(a.Refused) == 0 {
		return vendorhttp.Spoilt(len(batch), p.batchRefusal(a))
	}
	results := make([]providers.Result, len(batch))
	sure := a.BatchID != "" && (a.resp.OK() || len(a.Refused) > 0)
	for _, refused := range a.Refused {
		i := slices.IndexFunc(batch, func(s providers.Submit) bool { return s.Ref == string(refused.ClientID) })
		if i < 0 || refused.code() == "" {
			sure = false
			continue
		}
		results[i].Err = p.table.Error(refused.code())
	}
	for i, s := range batch {
		switch {
		case results[i].Err != nil:
		case sure:
			results[i] = providers.Result{ID: s.Ref, Batch: a.BatchID}
		default:
			results[i].Err = providers.Unanswered("the answer does not say which messages of the batch were accepted")
		}
	}
	return results
}

func (p *Provider) batchRefusal(a answer) *providers.Error {
	if a.resp.Status == http.StatusBadRequest && a.code() == "" && !bytes.HasPrefix(bytes.TrimSpace(a.resp.Body), []byte("<")) {
		// Unless it is a gateway's page, this may be what is left of a partial acceptance.
		return providers.Unanswered("the answer to the batch cannot be read")
	}
	return p.refusal(a)
}
