package store

import (
	"context"

	"github.com/nats-io/nats.go"
)

// Canvass asks every replica at once, and passes the answers to take until that
// returns false. Nobody says how many will come, so ctx must have a deadline;
// reaching it is no error.
func (s *Store) Canvass(ctx context.Context, take func(answer []byte) (more bool)) error {
	sub, err := s.nc.SubscribeSync(s.nc.NewInbox())
	if err != nil {
		return err
	}
	defer sub.Unsubscribe() //nolint:errcheck // it fails only on a closed connection
	if err := s.nc.PublishRequest(s.private("canvass"), sub.Subject, nil); err != nil {
		return err
	}
	for {
		msg, err := sub.NextMsgWithContext(ctx)
		switch {
		case err != nil && ctx.Err() == nil:
			return err
		case err != nil || !take(msg.Data):
			return nil
		}
	}
}

// OnCanvass answers each Canvass until stop is called.
func (s *Store) OnCanvass(answer func() []byte) (stop func(), err error) {
	sub, err := s.nc.Subscribe(s.private("canvass"), func(msg *nats.Msg) { _ = msg.Respond(answer()) })
	return func() { _ = sub.Unsubscribe() }, err
}
