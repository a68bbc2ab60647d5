package smppserver

import (
	"context"
	"encoding/json"
	"errors"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/edge/webhook"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// Targets returns what is delivered to the apps' receiving binds. The server may be nil
// for a caller that delivers nothing.
func (s *Server) Targets(all map[string]config.App) (targets []webhook.Target) {
	for _, app := range slices.Sorted(maps.Keys(all)) {
		add := func(kind store.News, wants func([]byte) bool, deliver func(context.Context, string, []byte) *webhook.Refusal) {
			targets = append(targets, webhook.Target{
				Front: "smpp", App: app, Kind: kind, Wants: wants,
				Deliver: func(ctx context.Context, n webhook.Notice) *webhook.Refusal { return deliver(ctx, app, n.Data) },
				Present: func(ctx context.Context) context.Context { return s.binds.present(ctx, app) },
			})
		}
		a := &apps.App{App: all[app]}
		if a.May(apps.Send) {
			add(store.StatusNews, mayHaveReceipts, s.deliverReceipts)
		}
		if len(a.Receives) > 0 && a.May(apps.Read) {
			add(store.InboundNews, nil, s.deliverInbound)
		}
	}
	return targets
}

// headStart is the least time from a job's end to its receipt. A job can end within a
// millisecond, and a client drops a receipt that overtakes the answer with its id.
const headStart = 100 * time.Millisecond

func (s *Server) deliverReceipts(ctx context.Context, app string, data []byte) *webhook.Refusal {
	var e message.Event
	if err := json.Unmarshal(data, &e); err != nil {
		return &webhook.Refusal{Why: "the event is unreadable", Permanent: true}
	}
	receipts := receiptsOf(e)
	if len(receipts) == 0 {
		return nil
	}
	// A busy feed is that far behind anyway, so this costs it no speed.
	wait.Sleep(ctx, min(e.At.Add(headStart).Sub(s.Store.Now()), headStart))
	return s.deliver(ctx, app, receipts)
}

func (s *Server) deliverInbound(ctx context.Context, app string, data []byte) *webhook.Refusal {
	var in message.Inbound
	if err := json.Unmarshal(data, &in); err != nil {
		return &webhook.Refusal{Why: "the message is unreadable", Permanent: true}
	}
	parts := partsOf(in, s.Config.DefaultAlphabet)
	if len(parts) > smpp.MaxParts {
		return &webhook.Refusal{Why: "the text has more parts than SMPP can count", Permanent: true}
	}
	return s.deliver(ctx, app, parts)
}

// deliver sends messages over one bind. If any is to be repeated, all are.
func (s *Server) deliver(ctx context.Context, app string, messages []*smpp.Message) (refusal *webhook.Refusal) {
	session, done := s.binds.pick(app)
	if session == nil {
		return &webhook.Refusal{Why: "the app has no receiving bind", Absent: true}
	}
	defer done()
	sent := make([]smpp.Submission, len(messages))
	for i, m := range messages {
		sent[i] = session.Submit(ctx, m)
	}
	for _, sub := range sent {
		_, err := sub.Wait(ctx)
		switch status, refused := errors.AsType[smpp.Status](err); {
		case err == nil:
		case refused && status.ForGood():
			refusal = &webhook.Refusal{Why: "the client refused it for good, with " + err.Error(), Permanent: true}
		case session.Context().Err() != nil:
			return &webhook.Refusal{Why: err.Error(), Absent: true}
		case refused:
			return &webhook.Refusal{Why: "the client answered with " + err.Error(), Unavailable: status == smpp.Throttled || status == smpp.QueueFull}
		default:
			return &webhook.Refusal{Why: "the client did not answer in time", Unavailable: true}
		}
	}
	return refusal
}

// partsOf returns an inbound message as a handset would send it. The reference follows
// from its id, so the parts of a second try match those of the first.
func partsOf(in message.Inbound, alphabet message.Encoding) []*smpp.Message {
	encoding := smstext.Choose(in.Text, alphabet)
	pieces := smstext.Split(in.Text, encoding)
	parts := make([]*smpp.Message, len(pieces))
	reference := uint16(crc32.ChecksumIEEE([]byte(in.Provider + " " + in.ID)))
	for i, piece := range pieces {
		m := &smpp.Message{Source: addressOf(in.From), Dest: addressOf(in.To), DataCoding: codingDefault, Short: smstext.Encode(piece, encoding)}
		if encoding == message.UCS2 {
			m.DataCoding = codingUCS2
		}
		if len(pieces) > 1 {
			m.SetUDH(smpp.Part{Reference: reference, Number: i + 1, Total: len(pieces)}, m.Short)
		}
		parts[i] = m
	}
	return parts
}

// addressOf takes whatever a provider has given as an address.
func addressOf(s string) smpp.Address {
	a := smpp.Address{TON: smpp.TONAlphanumeric, NPI: smpp.NPIUnknown, Value: string(smstext.Encode(s, message.ASCII))}
	switch digits, plus := strings.CutPrefix(s, "+"); {
	case plus && smpp.IsDigits(digits):
		a = smpp.Address{TON: smpp.TONInternational, NPI: smpp.NPIE164, Value: digits}
	case smpp.IsDigits(s), s == "":
		a.TON, a.NPI = smpp.TONUnknown, smpp.NPIE164
	}
	a.Value = strings.ReplaceAll(a.Value[:min(len(a.Value), smpp.MaxAddress)], "\x00", "?")
	return a
}
