package premiumdesk

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/message"
	"github.com/smsq-io/smsq/providers/premium"
)

func TestPaymentMeetsAnAnswerFromTheOutbox(t *testing.T) {
	for name, paymentFirst := range map[string]bool{"answer first": false, "payment first": true} {
		t.Run(name, func(t *testing.T) {
			p := newPool(t)
			d, paid := p.replica(), request
			paid.Test = false
			if !paymentFirst {
				must(t, d.Answered(t.Context(), paid, fallback))
			}
			if err := p.replica().Pay(t.Context(), notice); errors.Is(err, premium.ErrNotAnswered) != paymentFirst {
				t.Fatalf("Pay: %v", err)
			}
			must(t, d.Answered(t.Context(), paid, fallback))
			must(t, d.Answered(t.Context(), paid, fallback))
			if got := p.stored(); len(got) != 1 || got[0].PremiumRequest != paid || got[0].Reply != fallback || !got[0].Paid {
				t.Errorf("payments = %+v", got)
			}
			p.expectNoQuestion()
		})
	}
}

func TestEarlyNoticeOfAnotherNumberPaysNothing(t *testing.T) {
	p := newPool(t)
	d, stranger := p.replica(), notice
	stranger.From = "+380509999999"
	if err := d.Pay(t.Context(), stranger); !errors.Is(err, premium.ErrNotAnswered) {
		t.Fatalf("Pay: %v", err)
	}
	must(t, d.Answered(t.Context(), request, fallback))
	if got := p.stored(); len(got) > 0 {
		t.Errorf("payments = %+v", got)
	}
}

func TestTestOfTheFirstReleaseGivesWay(t *testing.T) {
	p := newPool(t)
	d, paid := p.replica(), request
	paid.Test = false
	must(t, d.write(t.Context(), "ua.123456", record{Request: request, Claim: "old", Reply: &fallback}, 0))
	go func() { _ = (<-p.asked).Respond([]byte(`{"text": "Thanks"}`)) }()
	if got, err := d.Answer(t.Context(), paid, ample, message.PremiumReply{}); err != nil || got != thanks {
		t.Errorf("reply = %+v, %v", got, err)
	}
}

func TestRequestDoesNotSpendTheApplicationsTimeOnNATS(t *testing.T) {
	d := newPool(t).replica()
	down := errors.New("NATS is down")
	d.Records, d.Patience = func() (jetstream.KeyValue, error) { return nil, down }, time.Millisecond
	ctx, cancel := context.WithTimeout(t.Context(), ample)
	defer cancel()
	if _, err := d.Answer(ctx, request, ample, fallback); !errors.Is(err, down) || ctx.Err() != nil {
		t.Errorf("Answer: %v; its context: %v", err, ctx.Err())
	}
}
