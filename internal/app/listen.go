package app

import (
	"crypto/tls"
	"fmt"
	"net"
	"sync/atomic"

	"github.com/smsq-io/smsq/config"
)

// listenOn opens the listener whose address and TLS are under a key such as "kannel". It
// is closed with the replica, and a reload renews its certificate. Only New may call it.
func (r *Replica) listenOn(section string, settings func(*config.Config) config.Front) (net.Listener, error) {
	l, err := r.bind(section+".listen", settings(r.cfg).Listen)
	if err != nil {
		return nil, err
	}
	return r.secure(l, section, func(c *config.Config) config.TLS { return settings(c).TLS })
}

func (r *Replica) bind(key, addr string) (net.Listener, error) {
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	r.onClose(func() { _ = l.Close() })
	return l, nil
}

// secure has a listener speak TLS, if its section says so.
func (r *Replica) secure(l net.Listener, section string, settings func(*config.Config) config.TLS) (net.Listener, error) {
	var inForce atomic.Pointer[tls.Config]
	c := certificate{section, settings, inForce.Store}
	first, err := c.read(r.cfg)
	if first == nil {
		return l, err
	}
	c.show(first)
	r.certificates = append(r.certificates, c)
	return tls.NewListener(l, &tls.Config{
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return inForce.Load(), nil },
	}), nil
}

// certificate is what one listener shows to new connections.
type certificate struct {
	section  string
	settings func(*config.Config) config.TLS
	show     func(*tls.Config)
}

func (c certificate) read(cfg *config.Config) (*tls.Config, error) {
	server, err := c.settings(cfg).Server()
	if err != nil {
		return nil, fmt.Errorf("%s.%w", c.section, err)
	}
	return server, nil
}

// readCertificates reads every listener's files again, and returns what puts them in
// force. Turning TLS on or off takes a restart.
func (r *Replica) readCertificates(cfg *config.Config) (renew func(), err error) {
	read := make([]*tls.Config, len(r.certificates))
	for i, c := range r.certificates {
		if read[i], err = c.read(cfg); err != nil {
			return nil, err
		}
	}
	return func() {
		for i, c := range r.certificates {
			if read[i] != nil {
				c.show(read[i])
			}
		}
	}, nil
}
