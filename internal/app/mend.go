package app

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/state/broker"
	"github.com/smsq-io/smsq/internal/state/store"
	"github.com/smsq-io/smsq/internal/wait"
)

// watchStreams mends what a replica can of the faults of NATS.
func (r *Replica) watchStreams(ctx context.Context) {
	r.store.Watch(ctx, func(fault error) {
		switch {
		case errors.Is(fault, jetstream.ErrStreamNotFound):
			r.recreateStreams(ctx)
		case r.embedded != nil && (errors.Is(fault, store.ErrBroken) || r.embedded.SwitchedOff()):
			r.restartEmbedded(fault)
		}
	})
}

func (r *Replica) recreateStreams(ctx context.Context) {
	r.log.Error("NATS has lost smsq's streams; creating them again")
	for {
		_, err := r.setup(ctx)
		if err == nil || !wait.Sleep(ctx, time.Second) {
			return
		}
		r.log.Warn("cannot create the streams", zap.Error(err))
	}
}

// restartEmbedded does nothing while the disk is full: the old server still answers
// reads, and a new one might not start.
func (r *Replica) restartEmbedded(cause error) {
	if !r.embedded.Writable() {
		return
	}
	r.log.Warn("the disk takes writes again; restarting the embedded NATS server")
	if err := r.embedded.Restart(); err != nil {
		select {
		case r.fatal <- fmt.Errorf("%w; the restart failed: %w", cause, err):
		default:
		}
	}
}

func (r *Replica) roam(ctx context.Context) {
	if r.embedded == nil {
		broker.Roam(ctx, r.nc, r.cfg.NATS, r.store.Reaches, r.log)
	}
}
