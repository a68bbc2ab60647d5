//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/subject"
)

const logEach = "log per job, bytes"

// stream returns the state of one of smsq's streams, such as JOBS.
func (s *smsq) stream(ctx context.Context, kind string) (jetstream.StreamState, error) {
	stream, err := s.js.Stream(ctx, subject.Default.Stream(kind))
	if err != nil {
		return jetstream.StreamState{}, fmt.Errorf("stream %s: %w", kind, err)
	}
	return stream.CachedInfo().State, nil
}

// notTakenIn counts the jobs that lie on sms.send.
func (s *smsq) notTakenIn(ctx context.Context) (int, error) {
	jobs, err := s.stream(ctx, "JOBS")
	return int(jobs.Msgs), err
}

// awaitIntake waits until no job lies on sms.send.
func (s *smsq) awaitIntake(ctx context.Context) error {
	var fault error
	err := rig.Until(ctx, patience, "the jobs to be taken in", func() bool {
		var left int
		left, fault = s.notTakenIn(ctx)
		return fault != nil || left == 0
	})
	return errors.Join(err, fault)
}

// logSize waits until the log has a batch from after the last event, and returns its bytes.
func (s *smsq) logSize(ctx context.Context) (float64, error) {
	status, fault := s.stream(ctx, "STATUS")
	if fault != nil {
		return 0, fault
	}
	var log jetstream.StreamState
	err := rig.Until(ctx, patience, "the log to have the last event", func() bool {
		log, fault = s.stream(ctx, "HISTORY")
		return fault != nil || log.LastTime.After(status.LastTime)
	})
	return float64(log.Bytes), errors.Join(err, fault)
}

// indexSize returns the bytes on disk of a replica's index.
func indexSize(replica *rig.Replica) (float64, error) {
	dirs, err := filepath.Glob(filepath.Join(replica.DataDir, "index-*"))
	if err != nil || len(dirs) != 1 {
		return 0, errors.Join(err, fmt.Errorf("%s has %d indexes, not one", replica.DataDir, len(dirs)))
	}
	return float64(diskUsed(dirs[0])), nil
}

// diskUsed adds up the files under dir, but for those that vanish meanwhile.
func diskUsed(dir string) (bytes int64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return nil
		}
		if info, err := entry.Info(); err == nil {
			bytes += info.Size()
		}
		return nil
	})
	return bytes
}

// trims is what a replica's histogram tells of them.
type trims struct {
	count int
	// longest is the bound of the highest bucket that has any, and total their sum, in seconds.
	longest, total float64
}

func (s *smsq) trims(ctx context.Context) (trims, error) {
	page, err := rig.Get(ctx, s.HTTPURL+"/metrics")
	if err != nil {
		return trims{}, err
	}
	return parseTrims(page)
}

func parseTrims(page string) (t trims, err error) {
	const metric = "smsq_trim_duration_seconds"
	for line := range strings.Lines(page) {
		if bucket, ok := strings.CutPrefix(line, metric+`_bucket{le="`); ok {
			var bound float64
			var count int
			if _, err := fmt.Sscanf(bucket, `%g"} %d`, &bound, &count); err != nil {
				return t, fmt.Errorf("%q: %w", line, err)
			}
			if count > t.count {
				t.count, t.longest = count, bound
			}
		} else if sum, ok := strings.CutPrefix(line, metric+"_sum "); ok { // it follows the buckets
			_, err := fmt.Sscan(sum, &t.total)
			return t, err
		}
	}
	return t, errors.New("smsq has no metric " + metric)
}

func (t trims) figures() []figure {
	return []figure{
		{"trims", float64(t.count)},
		{"mean trim, ms", 1000 * t.total / float64(max(t.count, 1))},
		{"longest trim, ms at most", 1000 * t.longest},
	}
}
