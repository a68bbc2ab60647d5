package apps

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/wait"
)

// ErrLogin does not say which of the two was wrong.
var ErrLogin = errors.New("the name or the secret is wrong")

// Login returns the app that has a name and a secret, or [ErrLogin]. remoteAddr is the
// connection's host:port. After failures from that host the answer takes up to 5 s, and
// if ctx ends first the error is the context's.
func (s *Set) Login(ctx context.Context, remoteAddr, name, secret string) (*App, error) {
	a := s.roster.Load().bySecret[hash(secret)]
	if a != nil && a.Name != name {
		a = nil
	}
	return s.answer(ctx, attempt{remoteAddr, name, secret}, a)
}

// Bearer is Login for a secret alone, which may also be the operator's.
func (s *Set) Bearer(ctx context.Context, remoteAddr, secret string) (*App, error) {
	sum := hash(secret)
	a := s.roster.Load().bySecret[sum]
	if a == nil && s.token != nil && *s.token == sum {
		a = Operator
	}
	return s.answer(ctx, attempt{from: remoteAddr, secret: secret}, a)
}

// HasToken reports whether the operator must log in.
func (s *Set) HasToken() bool { return s.token != nil }

// InUse reports whether there are apps, or have been since the start.
func (s *Set) InUse() bool { return s.roster.Load().inUse }

// answer ends an attempt that has found a, or nil.
func (s *Set) answer(ctx context.Context, try attempt, a *App) (*App, error) {
	if a == nil {
		s.failures.Inc()
		fields := []zap.Field{zap.String("address", try.from)}
		if s.Get(try.name) != nil { // any other name may be a secret in the wrong place
			fields = append(fields, zap.String("app", try.name))
		}
		s.opts.Log.Warn("a login failed", fields...)
	}
	if delay := s.brake.delay(try, a != nil); delay > 0 && !wait.Sleep(ctx, delay) {
		return nil, ctx.Err()
	}
	if a = s.Renew(a); a == nil {
		return nil, ErrLogin
	}
	s.brake.trust(try)
	return a, nil
}
