package admin

import (
	"context"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/sms/phone"
	"github.com/smsq-io/smsq/internal/state/optout"
)

// optOutSize is more than any entry takes in a reply.
const optOutSize = 160

type optOutsRequest struct {
	Cursor uint64 `json:"cursor,omitempty"`
}

type optOutPage struct {
	Entries []optout.Entry `json:"entries,omitempty"`
	Next    uint64         `json:"next,omitempty"`
}

func (s *server) listOptOuts(ctx context.Context, r optOutsRequest) (page optOutPage, err error) {
	page.Entries, page.Next, err = s.opts.OptOuts.Page(ctx, r.Cursor, s.replyLimit()/optOutSize)
	return page, err
}

type numberRequest struct {
	// Number is written as in a job.
	Number string `json:"number"`
}

// OptOutChange is what adding or removing a number did.
type OptOutChange struct {
	// Number is in E.164 form.
	Number string `json:"number"`
	// Changed is false if the list was that way already.
	Changed bool `json:"changed"`
}

// addOptOut leaves an entry that exists as it is: it tells when the subscriber asked.
func (s *server) addOptOut(ctx context.Context, r numberRequest) (OptOutChange, error) {
	number, err := s.number(r)
	if err != nil {
		return OptOutChange{}, err
	}
	if listed, err := s.opts.OptOuts.Stored(ctx, number); err != nil || listed {
		return OptOutChange{Number: number}, err
	}
	return OptOutChange{number, true}, s.opts.OptOuts.Add(ctx, optout.Entry{Number: number, At: s.opts.Store.Now()})
}

func (s *server) removeOptOut(ctx context.Context, r numberRequest) (OptOutChange, error) {
	number, err := s.number(r)
	if err != nil {
		return OptOutChange{}, err
	}
	removed, err := s.opts.OptOuts.Remove(ctx, number)
	if removed {
		s.opts.Log.Info("an operator took a number off the opt-out list", zap.String("number", phone.Mask(number)))
	}
	return OptOutChange{number, removed}, err
}

func (s *server) number(r numberRequest) (string, error) {
	number, err := phone.Normalize(r.Number, s.opts.Region())
	if err != nil {
		return "", badRequest("the number %v", err)
	}
	return number, nil
}
