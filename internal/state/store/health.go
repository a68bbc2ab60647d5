package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
	"golang.org/x/sync/singleflight"

	"github.com/smsq-io/smsq/internal/wait"
)

const (
	watchEvery = 2 * time.Second
	// inspectEvery is how often the streams are inspected while nothing seems wrong.
	inspectEvery = 10 * time.Second
	// verdictLife bounds what a flood of probes costs the server.
	verdictLife = 250 * time.Millisecond
	// refusalLife outlasts the gap between two heartbeats, each of which is a write.
	refusalLife = 3 * time.Second
)

// ErrBroken marks storage that works again only after a restart of the server. Once
// a write to its disk has failed, nats-server leaves each later write to that stream
// unanswered.
var ErrBroken = errors.New("NATS stores nothing until it is restarted")

var errSilent = errors.New("JetStream does not answer; a server whose disk has failed may switch it off until it is restarted")

// health is what the inspections keep. One runs at a time.
type health struct {
	flight  singleflight.Group
	at      time.Time
	verdict error
	// copied has the streams that were seen with all their copies.
	copied map[string]bool
}

// Ready returns nil if an express job that is published now would be stored, with all its
// copies, and no want of storage would keep it from being sent.
func (s *Store) Ready(ctx context.Context) error {
	if !s.nc.IsConnected() {
		return errUnreachable
	}
	h := &s.health
	select {
	case result := <-h.flight.DoChan("", func() (any, error) {
		if time.Since(h.at) > verdictLife {
			h.verdict = s.inspect(context.WithoutCancel(ctx))
			h.at = time.Now()
		}
		return nil, h.verdict
	}):
		return result.Err
	case <-ctx.Done():
		return errSilent
	}
}

func (s *Store) inspect(ctx context.Context) error {
	ctx, cancel := s.bound(ctx, timeout)
	defer cancel()
	streams := s.allStreams()
	infos, errs := make([]*jetstream.StreamInfo, len(streams)), make([]error, len(streams))
	var asking sync.WaitGroup
	for i, st := range streams {
		asking.Go(func() { infos[i], errs[i] = st.inspect(ctx) })
	}
	asking.Wait()
	// What can be mended comes first.
	for _, mendable := range []error{ErrBroken, jetstream.ErrStreamNotFound} {
		if i := slices.IndexFunc(errs, func(err error) bool { return errors.Is(err, mendable) }); i >= 0 {
			return errs[i]
		}
	}
	if err := cmp.Or(cmp.Or(errs...), s.writer.refusedWithin(refusalLife)); err != nil {
		return err
	}
	// While express jobs get through, a backlog is no reason to take the replica out of service.
	intake := s.jobs
	if s.Current() {
		intake = s.express
	}
	for i, st := range streams {
		switch info := infos[i]; {
		case st != intake && st != s.pool:
		case int64(info.State.Bytes)+1024 > info.Config.MaxBytes:
			return fmt.Errorf("stream %s is full; raise nats.max_bytes", st.Name)
		case info.Config.MaxMsgSize == refusingSize:
			return fmt.Errorf("stream %s is full, so producers are refused; raise nats.max_bytes or shorten retention", s.history.Name)
		}
	}
	if err := s.Room.check(ctx); err != nil {
		return err
	}
	return s.checkCopies(ctx, infos)
}

// allStreams returns the streams and those behind the buckets.
func (s *Store) allStreams() []*stream {
	all := s.streams()
	for _, kind := range slices.Sorted(maps.Keys(bucketShares)) {
		all = append(all, s.bucket(kind))
	}
	if s.overflowed.Load() {
		all = append(all, s.Overflow().stream)
	}
	return all
}

// inspect returns the stream's info, or why it cannot be written to.
func (st *stream) inspect(ctx context.Context) (*jetstream.StreamInfo, error) {
	info, err := st.ledInfo(ctx)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, errSilent
	case err != nil || info.Config.Replicas > 1: // a leader whose disk fails steps down
		return info, err
	}
	// A stream's info does not show a failed disk. Removing what cannot be there
	// changes nothing, and is answered with the error of the write that failed.
	if info.Config.DenyDelete {
		err = st.purge(ctx, "not.in.a.bucket", 2)
	} else {
		err = st.call(ctx, "MSG.DELETE", deleteRequest{math.MaxInt64, true})
	}
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	if !refused {
		return info, err
	}
	if cause, ok := diskFault(refusal); ok {
		return nil, fmt.Errorf("%w: a write to stream %s failed: %s", ErrBroken, st.Name, cause)
	}
	return info, nil
}

// diskFault returns the cause in an answer that passes on an error of the operating
// system, which reads "write PATH: CAUSE".
func diskFault(answer *jetstream.APIError) (cause string, ok bool) {
	i := strings.LastIndex(answer.Description, ": ")
	if i < 0 {
		return "", false
	}
	return answer.Description[i+2:], true
}

// Watch logs what Ready would say, until ctx ends. For as long
// as that is an error it passes it to mend, every few seconds.
func (s *Store) Watch(ctx context.Context, mend func(error)) {
	var inspected time.Time
	var said string
	wait.Every(ctx, watchEvery, func() {
		suspect := s.Room.failing() || s.writer.failedSince(inspected) || said != ""
		if !s.nc.IsConnected() || !suspect && time.Since(inspected) < inspectEvery {
			return
		}
		inspected = time.Now()
		switch err := s.Ready(ctx); {
		case ctx.Err() != nil || !s.nc.IsConnected():
		case err != nil:
			if err.Error() != said {
				s.log.Warn("the streams are not ready", zap.Error(err))
			}
			said = err.Error()
			mend(err)
		case said != "":
			s.log.Info("the streams are ready")
			said = ""
		}
	})
}

// Reaches reports whether a connection, which need not be the store's, leads to a
// server through which the streams work.
func (s *Store) Reaches(ctx context.Context, nc *nats.Conn) bool {
	js, err := jetstream.New(nc)
	if err != nil {
		return false
	}
	status, err := js.Stream(ctx, s.status.Name)
	// Only a cluster's leader says that there is no such stream.
	return err == nil && led(status.CachedInfo()) || errors.Is(err, jetstream.ErrStreamNotFound)
}
