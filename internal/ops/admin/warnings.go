package admin

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/smsq-io/smsq/internal/state/store"
)

const (
	// fewHours is how near a full history must be to be worth a warning.
	fewHours = 12
	// writerPatience is how long the log's writer may be behind, or a new pool without one.
	writerPatience = 30 * time.Second
	// deadFull is the fill from which dead letters make room.
	deadFull = 0.9
)

// warnings says what an operator should know of the storage, for the page and the command
// line alike. What holds jobs up now comes first.
func (s State) warnings() (all []string) {
	warn := func(format string, args ...any) { all = append(all, fmt.Sprintf(format, args...)) }
	for _, w := range s.Waits {
		all = append(all, describe(w))
	}
	var old []string
	for _, r := range s.Replicas {
		if r.Indexing {
			warn("replica %s takes no jobs in until it has indexed the history; batches to go: %d", r.ID, r.Unindexed)
		}
		if r.Format < store.Format {
			old = append(old, fmt.Sprintf("%s on %s", r.ID, r.Host))
		}
	}

	h := s.History
	if left := h.HoursLeft; left != nil && *left > 0 && *left < fewHours {
		warn("the history is full in %.1f hours at the last hour's rate, and producers are then refused", *left)
	}
	if h.HeldBy != "" {
		warn("the durable consumer %q keeps old events in storage", h.HeldBy)
	}
	if h.Format == store.Format && len(old) > 0 {
		warn("the first release holds jobs up and no longer finds old ones, so stop it: %s", strings.Join(old, ", "))
	}
	settled := func(r Replica) bool { return r.Format >= store.Format && s.At.Sub(r.Started) > writerPatience }
	switch {
	case h.Format < store.Format && len(old) > 0:
		warn("the store stays in format 1, without history or express, while the first release runs: %s", strings.Join(old, ", "))
	case h.Format < store.Format:
		warn("the store is still in format 1; if that lasts, the replicas' logs say why")
	case !h.Writing && slices.ContainsFunc(s.Replicas, settled):
		warn("no replica is writing the history, so old events stay and fill storage")
	case h.BehindSeconds > writerPatience.Seconds():
		warn("the history is %.0f s behind the events", h.BehindSeconds)
	}
	for _, st := range s.Streams {
		if h.Format == store.Format && strings.HasSuffix(st.Name, "_DEAD") && st.Fill > deadFull {
			warn("the storage for dead letters is full, so the oldest make room for new ones; it reaches back %v", s.Since(st.Oldest).Round(time.Second))
		}
	}
	return all
}
