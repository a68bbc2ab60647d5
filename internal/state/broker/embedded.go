package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.etcd.io/bbolt"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/config"
)

// startWait bounds the server's start, which includes reading its streams.
const startWait = 10 * time.Minute

// Embedded is a NATS server inside this process.
type Embedded struct {
	server *server.Server
	lock   *bbolt.DB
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
	srv, err := server.NewServer(opts)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("embedded NATS: %w", err), lock.Close())
	}
	e := &Embedded{srv, lock}
	logger := serverLog{log.Named("nats").Sugar(), make(chan error, 1)}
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
		e.Close()
		return nil, fmt.Errorf("embedded NATS on %s (nats.listen): %w", cfg.Listen, err)
	}
	return e, nil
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

// URL is where clients reach the server.
func (e *Embedded) URL() string { return e.server.ClientURL() }

// Close stops the server once it has written all that it holds.
func (e *Embedded) Close() {
	e.server.Shutdown()
	e.server.WaitForShutdown()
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
