package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

// format is the version of all that the streams hold. A change that an earlier
// release would misread raises it, and comes with a migration.
const (
	formatKey = "smsq.format"
	format    = "1"
)

func formatMark() map[string]string { return map[string]string{formatKey: format} }

func checkFormat(metadata map[string]string) error {
	switch v := metadata[formatKey]; v {
	case format:
		return nil
	case "":
		return fmt.Errorf("%w: smsq did not create this stream; choose another nats.prefix", ErrUnfit)
	default:
		return fmt.Errorf("%w: its data has format %s, and this release reads format %s", ErrUnfit, v, format)
	}
}

func (s *Store) defineStreams() {
	p := s.opts.Prefix
	// define gives a stream so many 64ths of the byte budget. A full stream
	// refuses writes; it never drops what it has.
	define := func(kind string, share int64, keep jetstream.RetentionPolicy, subject, purpose string) *stream {
		return &stream{store: s, StreamConfig: jetstream.StreamConfig{
			Name:        p.Stream(kind),
			Description: purpose,
			Subjects:    []string{subject},
			Retention:   keep,
			MaxBytes:    s.opts.MaxBytes / 64 * share,
			Discard:     jetstream.DiscardNew,
			Storage:     jetstream.FileStorage,
			Replicas:    s.opts.Replicas,
			AllowDirect: true,
			Metadata:    formatMark(),
		}}
	}
	const work, limits = jetstream.WorkQueuePolicy, jetstream.LimitsPolicy

	s.jobs = define("JOBS", 4, work, p.Send(), "Jobs as producers published them")
	s.queue = define("QUEUE", 8, work, s.private("queue.>"), "Routed jobs, by provider and priority")
	s.parts = define("PARTS", 8, limits, s.private("part.>"), "Submitted parts and early receipts, by provider id")
	s.receipts = define("RECEIPTS", 2, work, p.Receipts("*"), "Receipts still to be matched")

	// No MaxAge, which would forget open jobs: see Forget.
	s.status = define("STATUS", 29, limits, s.private("status.>"), "Every job's events")
	s.status.keep = s.opts.Retention
	s.status.announce(p.AllStatus())

	// Schedules rule out DiscardNew, and a limit without it would drop jobs. Room
	// counts this stream toward the queue's limit instead. See also sized.
	s.timers = define("TIMERS", 0, work, s.private("timer.>"), "Jobs that wait for their time")
	s.timers.MaxBytes, s.timers.Discard = -1, jetstream.DiscardOld
	s.timers.AllowMsgSchedules, s.timers.AllowRollup = true, true

	s.dead = define("DEAD", 7, limits, s.private("dead.>"), "Failed, expired and unknown jobs, with their text")
	s.dead.MaxAge = s.opts.Retention

	s.inbound = define("INBOUND", 2, limits, s.inboundSubject(">"), "Inbound messages and payments")
	// A provider that is asked by date may repeat hours of messages when its clocks go back.
	s.inbound.keep = max(s.opts.Retention, 4*time.Hour)
	s.inbound.Duplicates = s.inbound.keep
	// Forget removes them, once the webhooks have accounted for them. This is for when smsq stays away.
	s.inbound.MaxAge = s.inbound.keep + newsIdle
	s.inbound.announce(string(p) + ".>")

	s.fragments = define("FRAGMENTS", 1, limits, s.private("fragments.>"), "Parts of inbound messages")
	s.fragments.MaxMsgsPerSubject = 1

	s.pool = define("POOL", 1, limits, s.private("pool.>"), "Replicas, leases and pauses")
	s.pool.MaxMsgsPerSubject, s.pool.AllowMsgTTL = 1, true
}

func (s *Store) streams() []*stream {
	// The jobs stream comes last: once it exists, the replica counts as ready.
	return []*stream{s.status, s.queue, s.timers, s.parts, s.receipts, s.dead, s.inbound, s.fragments, s.pool, s.jobs}
}

// bucketShares has each key-value bucket's 64ths of the byte budget.
var bucketShares = map[string]int64{"OPTOUT": 1, "PREMIUM": 1}

// bucket returns as much of the stream behind a bucket as an account's limits count.
func (s *Store) bucket(kind string) *stream {
	name := s.opts.Prefix.Stream(kind)
	return &stream{store: s, StreamConfig: jetstream.StreamConfig{
		Name: "KV_" + name, Subjects: []string{"$KV." + name + ".>"},
		MaxBytes: s.opts.MaxBytes / 64 * bucketShares[kind], Replicas: s.opts.Replicas,
	}}
}

// announce makes the stream keep its messages under their public subjects, and
// publish each there once it is stored. Subscribers of the subject that is
// written to would also see the writes that the stream refuses.
func (st *stream) announce(public string) {
	st.SubjectTransform = &jetstream.SubjectTransformConfig{Source: st.Subjects[0], Destination: public}
	st.RePublish = &jetstream.RePublish{Source: public, Destination: public}
}

// sized returns the stream's settings for an account. One with max_bytes_required gets
// a limit on the timers that they cannot reach: a ticket is a job, for which intake
// found room in the queue's share, and a state, which the status stream holds too.
func (st *stream) sized(limits jetstream.AccountLimits) jetstream.StreamConfig {
	cfg := st.StreamConfig
	if st == st.store.timers && limits.MaxBytesRequired {
		cfg.MaxBytes = st.store.queue.MaxBytes + st.store.status.MaxBytes
	}
	return cfg
}

func (st *stream) setup(ctx context.Context, limits jetstream.AccountLimits) error {
	cfg := st.sized(limits)
	old, err := st.info(ctx)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		_, err = st.store.js.CreateStream(ctx, cfg)
	case err == nil:
		if err := reconcile(&cfg, old, st.store.log); err != nil {
			return err
		}
		_, err = st.store.js.UpdateStream(ctx, cfg)
	}
	return st.explain(err)
}

// reconcile checks that an existing stream is ours, and keeps those of its settings
// that it would be harmful to lower.
func reconcile(cfg *jetstream.StreamConfig, old *jetstream.StreamInfo, log *zap.Logger) error {
	if err := checkFormat(old.Config.Metadata); err != nil {
		return err
	}
	// The server would meet a lower limit by dropping messages.
	if held := int64(old.State.Bytes); cfg.MaxBytes > 0 && held > cfg.MaxBytes/2 {
		switch {
		case old.Config.MaxBytes < 0:
			cfg.MaxBytes = 2 * held
		case cfg.MaxBytes < old.Config.MaxBytes:
			log.Warn("stream keeps its size limit: it holds too much for the lower nats.max_bytes", zap.String("stream", cfg.Name))
			cfg.MaxBytes = old.Config.MaxBytes
		}
	}
	if cfg.Replicas < old.Config.Replicas {
		log.Warn("stream keeps its copies: smsq raises their number to nats.replicas, and never lowers it",
			zap.String("stream", cfg.Name), zap.Int("replicas", old.Config.Replicas))
		cfg.Replicas = old.Config.Replicas
	}
	return nil
}
