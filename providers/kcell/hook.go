package kcell

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers"
	"github.com/smsq-io/smsq/providers/internal/vendorhttp"
)

// callback is what Kcell posts. One hook takes both kinds.
type callback struct {
	Reports  []state    `json:"delivery_report"`
	Incoming []incoming `json:"incoming_report"`
}

type incoming struct {
	MessageID vendorhttp.Scalar `json:"message_id"`
	Sender    vendorhttp.Scalar `json:"sender"`
	Recipient vendorhttp.Scalar `json:"recipient"`
	Text      string            `json:"text"`
	Received  string            `json:"receive_time"`
}

// Hook implements providers.Hooker.
func (p *Provider) Hook(inbox providers.Inbox) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			w.Header().Set("Allow", http.MethodPost)
			http.Error(w, "want POST", http.StatusMethodNotAllowed)
			return
		}
		body, err := io.ReadAll(r.Body)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			http.Error(w, "the body is too large", http.StatusRequestEntityTooLarge)
			return
		}
		var c callback
		if err != nil || json.Unmarshal(body, &c) != nil || (c.Reports == nil && c.Incoming == nil) {
			p.log.Warn("refused a callback that cannot be read", zap.Int("bytes", len(body)))
			http.Error(w, "want a JSON object with delivery_report or incoming_report", http.StatusBadRequest)
			return
		}
		if err := p.store(r.Context(), inbox, c); err != nil {
			p.log.Warn("cannot store a callback", zap.Error(err))
			http.Error(w, "not stored; try again", http.StatusServiceUnavailable)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	})
}

// store skips an entry that names nobody: to refuse it would only bring the whole
// callback back.
func (p *Provider) store(ctx context.Context, inbox providers.Inbox, c callback) error {
	for _, s := range c.Reports {
		if s.id() == "" {
			p.log.Warn("skipped a delivery report without an id")
		} else if err := inbox.Receipt(ctx, s.receipt(p.zone)); err != nil {
			return err
		}
	}
	for _, in := range c.Incoming {
		if in.Sender == "" {
			p.log.Warn("skipped an inbound message without a sender")
		} else if err := inbox.Inbound(ctx, in.inbound(p.zone)); err != nil {
			return err
		}
	}
	return nil
}

func (in incoming) inbound(zone *time.Location) message.Inbound {
	m := message.Inbound{
		ID:   string(in.MessageID),
		From: string(in.Sender),
		To:   string(in.Recipient),
		Text: in.Text,
		At:   parseTime(in.Received, zone),
	}
	if inZone7(m.From) {
		m.From = "+" + m.From
	}
	return m
}
