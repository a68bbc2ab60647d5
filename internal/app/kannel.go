package app

import (
	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/edge/kannel"
)

// listenKannel prepares Kannel's interface. A replica without its listener still makes its calls.
func (r *Replica) listenKannel() (err error) {
	r.kannel = kannel.New(kannel.Options{Apps: r.apps, Table: r.table, Available: r.pool.Available, Now: r.store.Now, Log: r.log})
	r.onClose(r.kannel.Close)
	if r.cfg.Kannel.Listen != "" {
		r.kannelListener, err = r.listenOn("kannel", func(c *config.Config) config.Front { return c.Kannel })
	}
	return err
}

// SendSMSURL returns where Kannel's clients send, if kannel.listen is set.
func (r *Replica) SendSMSURL() string {
	scheme := "http://"
	if r.cfg.Kannel.TLS.Enabled {
		scheme = "https://"
	}
	return scheme + r.kannelListener.Addr().String() + kannel.Path
}
