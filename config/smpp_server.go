package config

import (
	"cmp"
	"time"

	"github.com/smsq-io/smsq/message"
)

// SMPPServer is the listener at which apps bind over SMPP. It has its defaults only if it is on.
type SMPPServer struct {
	Front
	// MaxBinds is how many binds one app may have on one replica. Default 32.
	MaxBinds int `yaml:"max_binds"`
	// Window is how many receipts and inbound parts one bind may leave unanswered. Default 10.
	Window int `yaml:"window"`
	// IdleTimeout ends a bind whose client has been silent for so long. Default 2m.
	IdleTimeout time.Duration `yaml:"idle_timeout"`
	// JoinTimeout is how long the parts of a long text wait for the next. Default 5m.
	JoinTimeout time.Duration `yaml:"join_timeout"`
	// DefaultAlphabet is what data_coding 0 means: gsm7 (default), latin1 or ascii.
	DefaultAlphabet message.Encoding `yaml:"default_alphabet"`
}

func (l *loader) completeSMPPServer(s *SMPPServer) {
	if *s == (SMPPServer{}) {
		return
	}
	k := key("smpp_server")
	if s.Front == (Front{}) && !l.has(k.child("listen")) {
		l.required(k.child("listen"), s.Listen)
	}
	l.count(k.child("max_binds"), &s.MaxBinds, 32, 1000)
	l.count(k.child("window"), &s.Window, 10, 1000)
	if s.IdleTimeout = cmp.Or(s.IdleTimeout, 2*time.Minute); s.IdleTimeout < 2*time.Second {
		l.fail(k.child("idle_timeout"), "must be at least 2s")
	}
	if s.JoinTimeout = cmp.Or(s.JoinTimeout, 5*time.Minute); s.JoinTimeout < time.Second {
		l.fail(k.child("join_timeout"), "must be at least 1s")
	}
	choose(l, k.child("default_alphabet"), &s.DefaultAlphabet, message.GSM7, message.Latin1, message.ASCII)
}
