package smppserver

import (
	"context"
	"errors"
	"time"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/sms/smpp"
	"github.com/smsq-io/smsq/internal/sms/smstext"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
	"github.com/smsq-io/smsq/message"
)

// Submit implements [smpp.Service].
func (b *bind) Submit(ctx context.Context, s *smpp.Submit) (id string, err error) {
	now := b.server.Store.Now()
	d, err := draftOf(s, b.server.Config.DefaultAlphabet, now)
	switch {
	case err != nil:
	case d.place.Total == 1:
		id, err = b.submitWhole(ctx, d, now)
	default:
		id, err = b.submitPart(ctx, d, now)
	}
	if errors.Is(err, client.ErrFull) || errors.Is(err, store.ErrFull) {
		err = smpp.QueueFull.Because(err.Error())
	}
	return id, b.refuse(err)
}

func (b *bind) submitWhole(ctx context.Context, d draft, now time.Time) (string, error) {
	j := d.job
	j.ID, j.Text, j.MaxParts = wholeID(), smstext.Join(d.piece), smpp.MaxParts // as for a text that comes in parts
	j.Metadata = origin{From: d.from, To: d.to, At: now.Unix(), Receipts: []receiptKind{d.receipt}}.metadata()
	j, err := b.check(j)
	if err != nil {
		return "", err
	}
	// A write that went unanswered may be stored. The client's repeat would be a second
	// job, and ours is not.
	for {
		_, err := b.server.Apps.Store(ctx, []message.Job{j})
		if !errors.Is(err, client.ErrUnavailable) || !wait.Sleep(ctx, 250*time.Millisecond) {
			return j.ID, err
		}
	}
}

func (b *bind) submitPart(ctx context.Context, d draft, now time.Time) (id string, err error) {
	// All but the text is checked now, while the client can still be refused.
	d.job.ID, d.job.Text = "-", "-"
	if d.job, err = b.check(d.job); err != nil {
		return "", err
	}
	binds := b.server.binds
	id, err = b.server.joiner.add(ctx, d, binds.idOf(b), now)
	if smpp.StatusOf(err) == smpp.SystemError {
		binds.doubt(b)
	}
	return id, err
}

// statusByField says how a fault in a job's field is refused.
var statusByField = map[string]smpp.Status{
	"to": smpp.BadDest, "from": smpp.BadSource, "text": smpp.BadMessageLength, "priority": smpp.BadPriority,
	"send_at": smpp.BadSchedule, "expires_at": smpp.BadValidity, "tlvs": smpp.BadTLVValue,
}

// check returns a job as the app's own, if there is any use in trying to store it.
func (b *bind) check(j message.Job) (message.Job, error) {
	j, refusal := b.server.Apps.Check(b.app, j)
	switch {
	case refusal != nil && statusByField[refusal.Field] != 0:
		return j, statusByField[refusal.Field].Because(refusal.Message)
	case refusal != nil:
		return j, smpp.SubmitFailed.Because(refusal.Message)
	case !b.server.Store.Connected(): // a write would wait in the connection, and leave after its refusal
		return j, smpp.QueueFull.Because("NATS is unreachable")
	}
	return j, nil
}
