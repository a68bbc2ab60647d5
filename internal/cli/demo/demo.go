// Package demo runs a whole smsq inside one process, and shows what becomes of a
// few messages. Only the providers are simulated.
package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/app"
	"github.com/smsq-io/smsq/internal/sim/simhost"
)

// Demo is the simulators, a replica with its embedded NATS, and an application.
type Demo struct {
	NATSURL, HTTPURL, SimURL string
	// ConfigPath is a file with the replica's providers and routes.
	ConfigPath string

	sims    *simhost.Host
	nc      *nats.Conn
	sms     *client.Client
	closers []func()
}

// Start returns once the replica takes jobs in. The demo needs a Close.
func Start(ctx context.Context, log *zap.Logger) (*Demo, error) {
	d := new(Demo)
	if err := d.start(ctx, log); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Demo) start(ctx context.Context, log *zap.Logger) error {
	dir, err := os.MkdirTemp("", "smsq-demo-")
	if err != nil {
		return err
	}
	d.onClose(func() { _ = os.RemoveAll(dir) })

	// The port comes first, because the simulators must know where the hooks are.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	d.onClose(func() { _ = listener.Close() })
	d.HTTPURL = "http://" + listener.Addr().String()

	if d.sims, err = simhost.Start(simhost.Options{PublicURL: d.HTTPURL, ReceiptDelay: 50 * time.Millisecond, Silent: true}); err != nil {
		return err
	}
	d.onClose(d.sims.Close)
	d.SimURL, d.ConfigPath = d.sims.URL(), filepath.Join(dir, "smsq.yaml")
	if err := os.WriteFile(d.ConfigPath, []byte(d.sims.Config()), 0o600); err != nil {
		return err
	}

	cfg, err := config.Load(d.ConfigPath)
	if err != nil {
		return err
	}
	cfg.DataDir, cfg.NATS.Listen, cfg.DrainTimeout = dir, "127.0.0.1:0", time.Second
	replica, err := app.New(cfg, log, app.Options{Listener: listener, InTime: inTime})
	if err != nil {
		return err
	}
	if err := d.run(ctx, replica); err != nil {
		return err
	}

	d.NATSURL = replica.NATSURL()
	if d.nc, err = nats.Connect(d.NATSURL); err != nil {
		return err
	}
	d.onClose(d.nc.Close)
	d.sms = client.New(d.nc)
	return d.answerPremium()
}

// run starts the replica, which then runs until Close.
func (d *Demo) run(ctx context.Context, replica *app.Replica) error {
	running, stop := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	var err error
	go func() {
		defer close(stopped)
		err = replica.Run(running)
	}()
	d.onClose(func() {
		stop()
		<-stopped
	})
	select {
	case <-replica.Started():
		return nil
	case <-stopped:
		return fmt.Errorf("start the replica: %w", err)
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(patience):
		return errors.New("the replica did not start in time")
	}
}

func (d *Demo) onClose(f func()) { d.closers = append(d.closers, f) }

// Close stops everything and removes the data.
func (d *Demo) Close() {
	for _, f := range slices.Backward(d.closers) {
		f()
	}
}
