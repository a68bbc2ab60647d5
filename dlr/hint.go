package dlr

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// suspects is a sample of the receipts that found no submit.
type suspects chan suspect

type suspect struct {
	provider *config.Provider
	key      string
}

func (s suspects) offer(p *config.Provider, key string) {
	if !p.SpeaksSMPP() {
		return
	}
	select {
	case s <- suspect{p, key}:
	default:
	}
}

// hintAtBases logs when a receipt stays unmatched that another receipt_id would
// match. It only tells: a match in the other base may be chance.
func (m *Matcher) hintAtBases(ctx context.Context) {
	hinted := map[string]time.Time{}
	for {
		select {
		case <-ctx.Done():
			return
		case s := <-m.suspects:
			// The wait lets a receipt that was merely early find its submit.
			if time.Since(hinted[s.provider.Name]) < time.Minute || !wait.Sleep(ctx, time.Second) {
				continue
			}
			if setting := m.otherBase(ctx, s); setting != "" {
				hinted[s.provider.Name] = time.Now()
				m.log.Warn("a receipt matches no job, but would with receipt_id: "+setting,
					zap.String("provider", s.provider.Name), zap.String("provider_id", s.key))
			}
		}
	}
}

// otherBase returns the receipt_id under which a receipt that is still unmatched
// would meet a job that waits for one.
func (m *Matcher) otherBase(ctx context.Context, s suspect) string {
	p := s.provider
	if part, err := m.store.ReadPart(ctx, p.Name, s.key); err != nil || part.Ticket != nil {
		return ""
	}
	for _, guess := range []struct{ setting, responseID string }{
		{sameBase, s.key},
		{hexToDecimal, rebase(s.key, 10, 16)},
		{decimalToHex, rebase(s.key, 16, 10)},
	} {
		part, err := m.store.ReadPart(ctx, p.Name, submitKey(p, guess.responseID))
		if err != nil || part.Ticket == nil || m.store.Refresh(ctx, part.Ticket) != nil {
			continue
		}
		if state := part.Ticket.State; !state.Final && state.Status == message.Submitted {
			return guess.setting
		}
	}
	return ""
}
