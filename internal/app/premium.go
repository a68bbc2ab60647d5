package app

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/edge/premiumdesk"
	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers/premium"
)

// paymentWait is how long a payment waits for NATS before it goes to the outbox.
const paymentWait = 3 * time.Second

// payment is a notice in the outbox.
type payment struct {
	Provider string         `json:"provider"`
	Notice   premium.Notice `json:"notice"`
}

// desk is a premium desk that loses no payment, which the platform posts only once.
type desk struct {
	*premiumdesk.Desk
	keep func(payment) error
}

func (r *Replica) premiumDesk(provider string) desk {
	return desk{keep: r.keepPayment, Desk: &premiumdesk.Desk{
		Conn: r.nc, Subject: r.prefix.Premium(provider), Provider: provider, Records: r.premium, Log: r.log,
		Store: func(ctx context.Context, p message.Payment) error {
			return r.store.Inbound.AddPayment(ctx, provider, p)
		},
	}}
}

func (d desk) Pay(ctx context.Context, n premium.Notice) error {
	ctx, cancel := context.WithTimeout(ctx, paymentWait)
	defer cancel()
	err := d.Desk.Pay(ctx, n)
	if err == nil || errors.Is(err, premium.ErrNotAnswered) {
		return err
	}
	return d.keep(payment{d.Provider, n})
}

func (r *Replica) replayPayment(ctx context.Context, p payment) error {
	ctx, cancel := context.WithTimeout(ctx, paymentWait)
	defer cancel()
	err := r.premiumDesk(p.Provider).Desk.Pay(ctx, p.Notice)
	if errors.Is(err, premium.ErrNotAnswered) {
		r.log.Warn("refused a payment", zap.String("provider", p.Provider), zap.String("sms_id", p.Notice.SMSID), zap.Error(err))
		return nil
	}
	return err
}
