package smppserver

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/edge/apps"
	"github.com/smsq-io/smsq/internal/sms/smpp"
)

const (
	// unbindGrace is how long a client's unbind waits for what is open, and closeTime how long ours does.
	unbindGrace = 2 * time.Second
	closeTime   = 10 * time.Second
)

var (
	errStopping  = errors.New("the replica is stopping")
	errWithdrawn = errors.New("the app's secret or its rights were withdrawn")
)

// bind is one connection of an app. It is that connection's [smpp.Service].
type bind struct {
	server *Server
	// app is as it was at the login.
	app  *apps.App
	mode smpp.Mode
	log  *zap.Logger
	// complained is the second in which a refusal was last logged.
	complained atomic.Int64

	// The mutex of binds guards the rest.
	id      string
	session *smpp.Session // nil at first
	// delivering counts the receipts and inbound messages that it has in hand.
	delivering int
}

// serve sees a connection through from its bind to its end.
func (s *Server) serve(ctx context.Context, conn net.Conn) {
	remote := conn.RemoteAddr().String()
	log := s.sessionLog.With(zap.String("address", remote))
	// A client that does not answer an enquire_link has then been silent for IdleTimeout.
	half := s.Config.IdleTimeout / 2
	settings := smpp.Config{Window: s.Config.Window, Timeout: half, EnquireLink: half, Grace: unbindGrace, Log: log}

	var b *bind
	waiting, leave := s.lobby.enter(ctx)
	session, err := smpp.Accept(waiting, conn, settings, func(l smpp.Login) (_ smpp.Service, err error) {
		b, err = s.admit(waiting, remote, l)
		return b, err
	})
	leave()
	if b != nil {
		defer s.binds.remove(b)
	}
	if err != nil {
		log.Debug("an SMPP connection ended without a bind", zap.Error(err))
		return
	}

	b.log.Info("an app has bound over SMPP")
	s.binds.open(b, session)
	cause := b.await(ctx, session)
	s.binds.retire(b)
	closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), closeTime)
	defer cancel()
	session.Close(closing)
	b.log.Info("an app's SMPP bind has ended", zap.NamedError("why", cause))
}

var modeNames = map[smpp.Mode]string{smpp.Transceiver: "transceiver", smpp.Transmitter: "transmitter", smpp.Receiver: "receiver"}

// admit answers a login. Only a wrong one gets BadPassword, after which some clients never try again.
func (s *Server) admit(ctx context.Context, remote string, l smpp.Login) (*bind, error) {
	app, err := s.Apps.Login(ctx, remote, l.SystemID, l.Password)
	if errors.Is(err, apps.ErrLogin) {
		return nil, smpp.BadPassword
	} else if err != nil {
		return nil, err
	}
	b := &bind{server: s, app: app, mode: l.Mode, log: s.Log.With(
		zap.String("app", app.Name), zap.String("address", remote), zap.String("bind", modeNames[l.Mode]))}
	switch notYet := s.Apps.Ready(); {
	case notYet != nil:
		err = smpp.BindFailed.Because(notYet.Error())
	case !mayBind(app, l.Mode):
		err = smpp.BindFailed.Because("the app may not send")
	case !s.binds.add(b):
		err = smpp.BindFailed.Because("the app has as many binds as smpp_server.max_binds allows")
	default:
		return b, nil
	}
	return nil, b.refuse(err)
}

func mayBind(app *apps.App, mode smpp.Mode) bool {
	return app.May(apps.Send) || mode == smpp.Receiver && app.May(apps.Read)
}

// await returns why the bind is to end.
func (b *bind) await(ctx context.Context, session *smpp.Session) error {
	for {
		reloaded := b.server.Apps.Changed()
		if !mayBind(b.server.Apps.Renew(b.app), b.mode) {
			return errWithdrawn
		}
		select {
		case <-reloaded:
		case <-ctx.Done():
			return errStopping
		case <-session.Context().Done():
			return context.Cause(session.Context())
		}
	}
}

// Unreadable implements [smpp.Service].
func (b *bind) Unreadable(err error) { _ = b.refuse(err) }

// refuse takes note of an error, if there is one, and returns it. A client gets only the
// status, so the log is where its developer finds the cause.
func (b *bind) refuse(err error) error {
	if err == nil {
		return nil
	}
	b.server.refusals.WithLabelValues(b.app.Name, smpp.StatusOf(err).Code()).Inc()
	if now := time.Now().Unix(); b.complained.Swap(now) != now {
		b.log.Warn("refused an SMPP request", zap.Error(err))
	}
	return err
}
