package app

import (
	"context"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/smppserver"
)

// listenSMPP prepares the SMPP server, if it is on.
func (r *Replica) listenSMPP() (err error) {
	if r.cfg.SMPPServer.Listen == "" {
		return nil
	}
	r.smpp = smppserver.New(smppserver.Options{
		Config: r.cfg.SMPPServer, Apps: r.apps, Store: r.store, Metrics: r.metrics.Registry, Log: r.log,
		Replicas: func() int { return len(r.pool.View().Replicas) },
	})
	r.smppListener, err = r.listenOn("smpp_server", func(c *config.Config) config.Front { return c.SMPPServer.Front })
	return err
}

func (r *Replica) serveSMPP(ctx context.Context) {
	if r.smpp != nil {
		r.smpp.Serve(ctx, r.smppListener)
	}
}

// SMPPAddr returns where apps bind, if smpp_server.listen is set.
func (r *Replica) SMPPAddr() string { return r.smppListener.Addr().String() }
