package store

import (
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/job"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/subject"
	"github.com/smsq-io/smsq/message"
)

// rig is a store on a NATS server of its own.
type rig struct {
	*Store
	t *testing.T
}

func newRig(t *testing.T, retention time.Duration) rig {
	return newRigOn(t, retention, server.MAX_PAYLOAD_SIZE)
}

func newRigOn(t *testing.T, retention time.Duration, maxPayload int32) rig {
	t.Parallel()
	r := rig{t: t}
	nc, err := nats.Connect(natstest.Start(t, &server.Options{JetStream: true, JetStreamMaxStore: 1 << 40, MaxPayload: maxPayload}).ClientURL())
	r.must(err)
	t.Cleanup(nc.Close)
	r.Store, err = New(nc, Options{Prefix: subject.Default, Replicas: 1, Retention: retention, MaxBytes: 1 << 30}, metrics.New(), zap.NewNop())
	r.must(err)
	r.must(r.Setup(t.Context()))
	return r
}

func (r rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// admit stores a job's first event, at the provider acme.
func (r rig) admit(j message.Job) *job.Ticket {
	r.t.Helper()
	t := job.New(j, job.Born(1, time.Now()))
	r.change(t, func(now time.Time) (job.State, bool) { return t.Admit(job.Choice{Provider: "acme"}, nil, now), true })
	return t
}

func (r rig) change(t *job.Ticket, transition func(time.Time) (job.State, bool)) {
	r.t.Helper()
	if wrote, err := r.Events.Change(r.t.Context(), t, transition); !wrote {
		r.t.Fatalf("job %s does not get on from %q: %v", t.State.ID, t.State.Status, err)
	}
}

func (r rig) count(st *stream) uint64 {
	r.t.Helper()
	info, err := st.info(r.t.Context())
	r.must(err)
	return info.State.Msgs
}
