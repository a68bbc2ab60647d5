package smpp

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"go.uber.org/zap"
)

// maxDeliveries absorbs the burst of an SMSC that keeps no window.
const maxDeliveries = maxWorkers + 4096

// Bind connects and logs in; ctx bounds only that. If the SMSC refuses, the error
// wraps its [Status].
func Bind(ctx context.Context, mode Mode, cfg Config) (*Session, error) {
	s := newSession(side{peer: "the SMSC", sends: submitSM, busy: statusTemporaryError, maxOpen: maxDeliveries, handler: cfg.deliveries()}, cfg)
	if err := s.dial(ctx); err != nil {
		return nil, err
	}
	s.run(bufio.NewReaderSize(s.conn, readBuffer))

	body := appendString(appendString(appendString(nil, cfg.SystemID), cfg.Password), cfg.SystemType)
	body = appendString(append(body, version, 0, 0), cfg.AddressRange) // after addr_ton and addr_npi
	if _, err := s.call(ctx, command(mode), body); err != nil {
		s.end(err)
		s.loops.Wait()
		return nil, fmt.Errorf("bind to %s: %w", cfg.Addr, err)
	}
	s.loops.Go(s.keepAlive)
	return s, nil
}

func (s *Session) dial(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, s.cfg.Timeout)
	defer cancel()
	if s.tcp, err = new(net.Dialer).DialContext(ctx, "tcp", s.cfg.Addr); err != nil {
		return err
	}
	s.conn = s.tcp
	if s.cfg.TLS == nil {
		return nil
	}
	settings := s.cfg.TLS.Clone()
	if settings.ServerName == "" {
		settings.ServerName, _, _ = net.SplitHostPort(s.cfg.Addr) // the dial has parsed it
	}
	secure := tls.Client(s.tcp, settings)
	if err := secure.HandshakeContext(ctx); err != nil {
		s.tcp.Close()
		return fmt.Errorf("TLS handshake with %s: %w", s.cfg.Addr, err)
	}
	s.conn = secure
	return nil
}

// deliveries returns one bind's handler, which passes a deliver_sm or a data_sm to Deliver.
func (cfg *Config) deliveries() func(pdu) handler {
	last := Arrival{Bind: rand.Text()[:10]}
	return func(p pdu) handler {
		if p.command != deliverSM && p.command != dataSM {
			return nil
		}
		last.Seq++
		arrival := last
		return func(ctx context.Context) pdu {
			return p.reply(cfg.deliver(context.WithValue(ctx, arrivalKey{}, arrival), p))
		}
	}
}

func (cfg *Config) deliver(ctx context.Context, p pdu) Status {
	m, err := decodeMessage(p)
	if err == nil {
		err = cfg.Deliver(ctx, m)
	}
	switch {
	case err == nil:
		return statusOK
	case errors.Is(err, ErrMalformed):
		cfg.Log.Warn("refused a message from the SMSC", zap.Error(err))
		return statusPermanentError
	default:
		cfg.Log.Debug("asked the SMSC to deliver a message again later", zap.Error(err))
		return statusTemporaryError
	}
}
