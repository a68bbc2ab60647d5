package smppserver

import (
	"context"
	"errors"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/message"
)

// Query implements [smpp.Service].
func (b *bind) Query(ctx context.Context, messageID string) (smpp.Outcome, error) {
	if !b.server.Apps.Renew(b.app).May(apps.Read) {
		return smpp.Outcome{}, b.refuse(smpp.QueryFailed.Because("the app may not read"))
	}
	id, k, isPart := jobOf(b.app.Name, messageID)
	var t *text
	if isPart {
		var err error
		if t, err = b.server.joiner.find(ctx, k, id); err != nil {
			return smpp.Outcome{}, b.refuse(err)
		}
	}
	switch {
	case t != nil && t.Canceled:
		return smpp.Outcome{State: smpp.Deleted, Done: t.At}, nil
	case t != nil && t.Stage == open:
		return smpp.Outcome{State: smpp.Enroute}, nil
	}
	timeline, err := b.server.Apps.Client(b.app).Status(ctx, id)
	if t != nil && errors.Is(err, client.ErrNotFound) {
		return smpp.Outcome{State: smpp.Enroute}, nil
	}
	return outcomeOf(timeline.Event, originOf(timeline.Event)), b.refuse(notAnswered(err))
}

// Cancel implements [smpp.Service]. Any part's id withdraws the whole text.
func (b *bind) Cancel(ctx context.Context, messageID string) error {
	switch {
	case !b.server.Apps.Renew(b.app).May(apps.Send):
		return b.refuse(smpp.CancelFailed.Because("the app may not cancel"))
	case messageID == "":
		return b.refuse(smpp.CancelFailed.Because("smsq cancels by message_id only"))
	}
	id, k, isPart := jobOf(b.app.Name, messageID)
	if isPart {
		if canceled, err := b.server.joiner.cancel(ctx, k, id); canceled || err != nil {
			return b.refuse(err)
		}
	}
	_, err := b.server.Apps.Client(b.app).Cancel(ctx, id)
	return b.refuse(notAnswered(err))
}

// notAnswered gives the error of a question about a job its status.
func notAnswered(err error) error {
	_, noID := errors.AsType[*message.Error](err)
	switch {
	case noID, errors.Is(err, client.ErrNotFound):
		return smpp.BadMessageID.Because(err.Error())
	case errors.Is(err, client.ErrTooLate):
		return smpp.CancelFailed.Because(err.Error())
	}
	return err
}
