package dlr

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// suspects is a sample of the receipts that found no submit.
type suspects chan suspect

type suspect struct {
	account account
	key     string
}

func (s suspects) offer(a account, key string) {
	if !a.SpeaksSMPP() {
		return
	}
	select {
	case s <- suspect{a, key}:
	default:
	}
}

// hint logs when a receipt stays unmatched that another setting would match. It
// only tells: such a match may be chance.
func (m *Matcher) hint(ctx context.Context) {
	hinted := map[string]time.Time{}
	for {
		select {
		case <-ctx.Done():
			return
		case s := <-m.suspects:
			// The wait lets a receipt that was merely early find its submit.
			if time.Since(hinted[s.account.Name]) < time.Minute || !wait.Sleep(ctx, time.Second) {
				continue
			}
			if setting := m.otherSetting(ctx, s); setting != "" {
				hinted[s.account.Name] = time.Now()
				m.opts.Log.Warn("a receipt matches no job, but would with "+setting,
					zap.String("provider", s.account.Name), zap.String("provider_id", s.key))
			}
		}
	}
}

// otherSetting returns the setting under which a receipt that is still unmatched
// would meet a job that waits for one.
func (m *Matcher) otherSetting(ctx context.Context, s suspect) string {
	a := s.account
	part, err := m.store.Parts.Read(ctx, a.place(s.key))
	switch {
	case err != nil || len(part.Unmatched) == 0:
		return ""
	case part.Ticket != nil:
		namesOther := func(u store.Unmatched) bool { return addressed(u.Heard, part.Latest()) == phone.Other }
		if len(part.Earlier) == 0 && slices.ContainsFunc(part.Unmatched, namesOther) && m.awaitsReceipt(ctx, part) {
			return "ignore_receipt_address: true, which is right only if this SMSC never names the subscriber"
		}
		return ""
	}
	for _, guess := range []struct{ setting, responseID string }{
		{sameBase, s.key},
		{hexToDecimal, rebase(s.key, 10, 16)},
		{decimalToHex, rebase(s.key, 16, 10)},
	} {
		if part, err := m.store.Parts.Read(ctx, a.place(submitKey(a.Provider, guess.responseID))); err == nil && m.awaitsReceipt(ctx, part) {
			return "receipt_id: " + guess.setting
		}
	}
	return ""
}

func (m *Matcher) awaitsReceipt(ctx context.Context, p store.Part) bool {
	return p.Ticket != nil && m.store.Events.Refresh(ctx, p.Ticket) == nil && p.Ticket.Step(m.store.Now()) == job.AwaitReceipt
}
