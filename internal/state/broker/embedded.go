package broker

import (
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.etcd.io/bbolt"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
)

// startWait bounds the server's start, which includes reading its streams.
const startWait = 10 * time.Minute

// headroom is what the disk must take before the server is started again.
const headroom = 4 << 20

// Embedded is a NATS server inside this process.
type Embedded struct {
	server atomic.Pointer[server.Server]
	opts   *server.Options
	log    *zap.Logger
	lock   *bbolt.DB
	// renewed replaces the certificate of the start.
	renewed atomic.Pointer[tls.Config]
}

// Embed starts a server that keeps its streams under dataDir.
func Embed(cfg config.NATS, dataDir string, log *zap.Logger) (*Embedded, error) {
	opts, err := serverOptions(cfg, filepath.Join(dataDir, "nats"))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(opts.StoreDir, 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	// Two servers on one directory would ruin it. bbolt has the portable file lock.
	lock, err := bbolt.Open(filepath.Join(opts.StoreDir, "lock"), 0o600, &bbolt.Options{Timeout: time.Second})
	if err != nil {
		return nil, fmt.Errorf("another smsq runs its embedded server in %s (%w); a second replica needs nats.url", dataDir, err)
	}
	e := &Embedded{opts: opts, log: log, lock: lock}
	if opts.TLS {
		opts.TLSConfig.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) { return e.renewed.Load(), nil }
	}
	if err := e.start(); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return e, nil
}

func (e *Embedded) start() error {
	srv, err := server.NewServer(e.opts.Clone())
	if err != nil {
		return fmt.Errorf("embedded NATS: %w", err)
	}
	logger := serverLog{e.log.Named("nats").Sugar(), make(chan error, 1)}
	srv.SetLoggerV2(logger, false, false, false)
	srv.Start()
	for deadline := time.Now().Add(startWait); !srv.ReadyForConnections(50 * time.Millisecond); {
		select {
		case err = <-logger.fatal:
		default:
			if time.Now().Before(deadline) {
				continue
			}
			err = errors.New("it did not start in time")
		}
		stop(srv)
		return fmt.Errorf("embedded NATS on %s (nats.listen): %w", net.JoinHostPort(e.opts.Host, strconv.Itoa(max(e.opts.Port, 0))), err)
	}
	if addr, ok := srv.Addr().(*net.TCPAddr); ok {
		e.opts.Port = addr.Port // a restart keeps a port that was picked at random
	}
	e.server.Store(srv)
	return nil
}

func stop(srv *server.Server) {
	srv.Shutdown()
	srv.WaitForShutdown()
}

// SwitchedOff reports whether the server has given JetStream up, as it does when it
// may not write to its directory.
func (e *Embedded) SwitchedOff() bool { return !e.server.Load().JetStreamEnabled() }

// Writable reports whether the server's disk has room enough for a restart to last.
func (e *Embedded) Writable() bool {
	path := filepath.Join(e.opts.StoreDir, "probe")
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o600)
	if err != nil {
		return false
	}
	// Zeros would take no room on a file system that compresses.
	_, err = io.CopyN(f, rand.Reader, headroom)
	return errors.Join(err, f.Sync(), f.Close(), os.Remove(path)) == nil
}

// Restart replaces the server with a new one on the same data and port, which is
// the only way to have it write again after its disk has failed it. Clients reconnect.
func (e *Embedded) Restart() error {
	stop(e.server.Load())
	return e.start()
}

func serverOptions(cfg config.NATS, dir string) (*server.Options, error) {
	host, portText, err := net.SplitHostPort(cfg.Listen)
	if err != nil {
		return nil, fmt.Errorf("nats.listen: %w", err)
	}
	port, err := strconv.Atoi(portText)
	if err != nil {
		return nil, fmt.Errorf("nats.listen: %w", err)
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	opts := &server.Options{
		ServerName: "smsq", Host: host, Port: port, NoSigs: true,
		Username: cfg.User, Password: string(cfg.Password), Authorization: string(cfg.Token),
		JetStream: true, StoreDir: dir,
		// The streams bound themselves; this only has to cover what they reserve.
		JetStreamMaxStore: 1 << 50, JetStreamMaxMemory: 256 << 20,
		SyncAlways: cfg.Sync == "always",
		// Nearly every subject is used once, so caching who listens costs more than it saves.
		NoSublistCache: true,
	}
	if !opts.SyncAlways && cfg.Sync != "" {
		if opts.SyncInterval, err = time.ParseDuration(cfg.Sync); err != nil {
			return nil, fmt.Errorf("nats.sync: %w", err)
		}
	}
	files, err := cfg.TLS.Client()
	if err != nil || files == nil {
		return opts, err
	}
	opts.TLS, opts.TLSTimeout = true, 5
	opts.TLSConfig = &tls.Config{Certificates: files.Certificates, MinVersion: tls.VersionTLS12}
	return opts, nil
}

// Certify has a server that speaks TLS show another certificate to new connections.
func (e *Embedded) Certify(c *tls.Config) { e.renewed.Store(c) }

// URL is where clients reach the server.
func (e *Embedded) URL() string { return e.server.Load().ClientURL() }

// Close stops the server once it has written all that it holds.
func (e *Embedded) Close() {
	stop(e.server.Load())
	_ = e.lock.Close()
}

// serverLog passes the server's warnings on, and its chatter only at debug level.
type serverLog struct {
	*zap.SugaredLogger
	fatal chan error
}

func (l serverLog) Noticef(format string, v ...any) { l.Debugf(format, v...) }

// Tracef drops traces, which hold whole messages.
func (serverLog) Tracef(string, ...any) {}

func (l serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.Errorf(format, v...)
	}
}
