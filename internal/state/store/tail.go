package store

import (
	"bytes"
	"context"
	"encoding/json"

	"github.com/smsq-io/smsq/message"
)

// Failures returns the final events with an error that follow the cursor after,
// and the next cursor. It looks at no more than the newest window events.
func (s *Store) Failures(ctx context.Context, after, window uint64) ([]message.Event, uint64, error) {
	info, err := s.status.info(ctx)
	if err != nil {
		return nil, after, err
	}
	end := info.State.LastSeq
	var failures []message.Event
	for at := max(after, end-min(end, window)); at < end; {
		page, err := s.status.page(ctx, s.opts.Prefix.AllStatus(), at+1, int(min(end-at, PageSize)))
		if err != nil {
			return nil, after, err
		}
		if len(page) == 0 { // a follower is behind, or the rest is forgotten
			return failures, at, nil
		}
		for _, r := range page {
			var e message.Event
			if bytes.Contains(r.data, []byte(`"error"`)) && json.Unmarshal(r.data, &e) == nil && e.Final && e.Error != nil {
				failures = append(failures, e)
			}
			at = r.seq
		}
	}
	return failures, end, nil
}

// DeadLettersEnd returns the cursor that follows the newest dead letter. Each
// letter moves the cursor by one.
func (s *Store) DeadLettersEnd(ctx context.Context) (uint64, error) {
	info, err := s.dead.info(ctx)
	if err != nil {
		return 0, err
	}
	return info.State.LastSeq, nil
}
