//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
)

// kannel is a bearerbox and an smsbox, with their application.
type kannel struct {
	*sendsms
	boxes *rig.Kannel
}

// startKannel runs Kannel with its messages and its open receipts on disk, or with
// both in memory only.
func startKannel(ctx context.Context, r *rig.Rig, t *tally, smsc *smscsim.Server, durable bool) (*kannel, error) {
	storage, spool := "dlr-storage = internal", filepath.Join(r.Dir, "dlr")
	if durable {
		storage = fmt.Sprintf("store-type = file\nstore-location = %q\ndlr-storage = spool\ndlr-spool = %q", filepath.Join(r.Dir, "store"), spool)
	}
	if err := os.Mkdir(spool, 0o700); err != nil {
		return nil, err
	}
	boxes, err := r.StartKannel(ctx, rig.Kannel{SMSCAddr: smsc.Addr(), Core: storage})
	if err != nil {
		return nil, err
	}
	return &kannel{newSendSMS(boxes.Addr, t), boxes}, nil
}

func (k *kannel) usage() (rig.Usage, error) { return rig.Measure(k.boxes.Bearerbox, k.boxes.SMSBox) }

func (k *kannel) stop() error {
	defer k.callbacks.Close()
	k.boxes.SMSBox.Kill()
	k.boxes.Bearerbox.Kill()
	return nil
}
