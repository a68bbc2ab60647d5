package store

import (
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/smsq-io/smsq/internal/harness/natstest"
	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/subject"
)

// tightBudget is both nats.max_bytes and all the storage that the server has.
const tightBudget = 4 << 20

// connect returns a new replica's store, which is not set up.
func connect(t *testing.T, srv *server.Server) rig {
	r := rig{t: t}
	nc, err := nats.Connect(srv.ClientURL())
	r.must(err)
	t.Cleanup(nc.Close)
	r.Store, err = New(nc, Options{Prefix: subject.Default, Replicas: 1, Retention: 72 * time.Hour, MaxBytes: tightBudget}, metrics.New(), zap.NewNop())
	r.must(err)
	return r
}

// createFormat1 makes the first release's streams, and fills each to a part of its limit.
func (r rig) createFormat1(fill map[string]float64) {
	ctx := r.t.Context()
	for _, st := range r.streams() {
		cfg := st.StreamConfig
		cfg.Metadata = formatMark(1)
		if st != r.timers {
			cfg.MaxBytes, cfg.Discard = formerShares[st.Name]*tightBudget/64, jetstream.DiscardNew
		}
		if st == r.status {
			cfg.Subjects = []string{r.formerSubject(">")}
			cfg.SubjectTransform = &jetstream.SubjectTransformConfig{Source: cfg.Subjects[0], Destination: st.SubjectTransform.Destination}
		}
		_, err := r.js.CreateStream(ctx, cfg)
		r.must(err)
		const record = 8 << 10
		for n := range int(fill[st.Name] * float64(cfg.MaxBytes) / (record + 100)) {
			_, err := r.js.Publish(ctx, strings.Replace(cfg.Subjects[0], ">", fmt.Sprint(n), 1), make([]byte, record))
			r.must(err)
		}
	}
	for kind := range bucketShares {
		_, err := r.Bucket(ctx, kind, 0)
		r.must(err)
	}
}

// dieAfter closes the connection when the store is about to change a stream once more
// than it may.
func (r rig) dieAfter(changes int) {
	var err error
	r.js, err = jetstream.New(r.nc, jetstream.WithClientTrace(&jetstream.ClientTrace{RequestSent: func(subject string, _ []byte) {
		if strings.Contains(subject, ".STREAM.UPDATE.") || strings.Contains(subject, ".STREAM.CREATE.") {
			if changes--; changes < 0 {
				r.nc.Close()
			}
		}
	}}))
	r.must(err)
}

// records counts the messages in each stream that has any.
func (r rig) records() map[string]uint64 {
	counts := map[string]uint64{}
	for _, st := range r.streams() {
		if n := r.count(st); n > 0 {
			counts[st.Name] = n
		}
	}
	return counts
}

func TestMigrateSurvivesADeathAtEachStep(t *testing.T) {
	for name, c := range map[string]struct {
		fill map[string]float64
		// dropsLetters says that only the oldest dead letters can make room for the log.
		dropsLetters bool
	}{
		"empty":   {},
		"in use":  {fill: map[string]float64{"SMS_STATUS": 0.4, "SMS_QUEUE": 0.2, "SMS_PARTS": 0.3, "SMS_DEAD": 0.2}},
		"stalled": {fill: map[string]float64{"SMS_STATUS": 1, "SMS_JOBS": 1, "SMS_QUEUE": 1, "SMS_PARTS": 1, "SMS_DEAD": 0.5}},
		"full":    {fill: map[string]float64{"SMS_STATUS": 1, "SMS_JOBS": 1, "SMS_QUEUE": 1, "SMS_PARTS": 1, "SMS_DEAD": 1}, dropsLetters: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx := t.Context()
			srv := natstest.Start(t, &server.Options{JetStream: true, JetStreamMaxStore: tightBudget})
			r := connect(t, srv)
			r.createFormat1(c.fill)
			want := r.records()

			// Each replica gets one change further than the one before it.
			for lives := 1; ; lives++ {
				r = connect(t, srv)
				r.must(r.Setup(ctx))
				if r.Current() {
					t.Fatal("the store has format 2, though no migration has ended")
				}
				r.dieAfter(1)
				err := r.Migrate(ctx)
				if err == nil {
					t.Logf("replica %d ended it", lives)
					break
				}
				if !errors.Is(err, nats.ErrConnectionClosed) || lives == 20 {
					t.Fatalf("replica %d: %v", lives, err)
				}
			}

			r = connect(t, srv)
			r.must(r.Setup(ctx))
			r.must(r.Migrate(ctx))
			if !r.Current() {
				t.Error("the store still has format 1")
			}
			got := r.records()
			if c.dropsLetters {
				if kept, had := got[r.dead.Name], want[r.dead.Name]; kept < had*2/5 {
					t.Errorf("%d of %d dead letters are left, which is less than their share holds", kept, had)
				}
				want[r.dead.Name] = got[r.dead.Name]
			}
			if !maps.Equal(got, want) {
				t.Errorf("the streams hold %v, want %v", got, want)
			}
			if _, err := r.Log.Append(ctx, 0, make([]byte, tightBudget/128)); err != nil {
				t.Errorf("the log takes no batch: %v", err)
			}

			// Once the work has drained, each stream gets its share.
			for _, st := range r.streams() {
				r.must(st.call(ctx, "PURGE", jetstream.StreamPurgeRequest{}))
			}
			_, err := r.Resize(ctx)
			r.must(err)
			if unsized, err := r.Resize(ctx); unsized || err != nil {
				t.Errorf("the empty streams do not have their shares: %v", err)
			}
		})
	}
}
