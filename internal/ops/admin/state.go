package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/smsq-io/smsq/internal/metrics"
	"github.com/smsq-io/smsq/internal/state/store"
)

// reportWait bounds the wait for a replica's throughput. One that was killed stays
// a member until it is evicted.
const reportWait = 1500 * time.Millisecond

// State is the whole pool at one moment.
type State struct {
	At        time.Time  `json:"at"`
	Providers []Provider `json:"providers"`
	Replicas  []Replica  `json:"replicas"`
	// Intake has the jobs that are stored and not yet routed, and Express those of them
	// that came on the express subject.
	Intake  Backlog `json:"intake"`
	Express Backlog `json:"express"`
	// Scheduled counts the jobs that wait for their send_at or for a distant retry.
	Scheduled uint64   `json:"scheduled"`
	Streams   []Stream `json:"streams"`
	// Waits is what waits for room now.
	Waits []store.Wait `json:"waits,omitempty"`
	// History is missing if a replica of the first release has answered.
	History History `json:"history,omitzero"`
	// Warnings puts what is amiss with the storage into sentences.
	Warnings []string `json:"warnings,omitempty"`
	// Throughput and Failures have the newest first.
	Throughput []metrics.Second `json:"throughput"`
	Failures   []Failure        `json:"failures"`
}

// Since returns how long before the state's moment a time is, and 0 for the zero time.
func (s State) Since(t time.Time) time.Duration { return Backlog{Oldest: t}.Age(s.At) }

// Replica is a member of the pool.
type Replica struct {
	ID      string    `json:"id"`
	Host    string    `json:"host"`
	Started time.Time `json:"started"`
	// Silent says that it did not answer, so the rates lack its share.
	Silent bool `json:"silent,omitempty"`
	// Format is the newest of the store's that it knows.
	Format int `json:"format,omitempty"`
	Index
}

// Backlog is the jobs that wait in one place.
type Backlog struct {
	Jobs uint64 `json:"jobs"`
	// Oldest is when the first of them was put there.
	Oldest time.Time `json:"oldest,omitzero"`
}

// Age returns how long the oldest job has waited.
func (b Backlog) Age(now time.Time) time.Duration {
	if b.Oldest.IsZero() {
		return 0
	}
	return max(now.Sub(b.Oldest), 0)
}

func (b Backlog) plus(other Backlog) Backlog {
	if b.Oldest.IsZero() || !other.Oldest.IsZero() && other.Oldest.Before(b.Oldest) {
		b.Oldest = other.Oldest
	}
	b.Jobs += other.Jobs
	return b
}

// Stream is how full a stream is.
type Stream struct {
	Name     string `json:"name"`
	Messages uint64 `json:"messages"`
	Bytes    uint64 `json:"bytes"`
	// Fill is the share of its limit that is in use, from 0 to 1.
	Fill float64 `json:"fill"`
	// Copies counts the servers that are up and have its data, of WantedCopies.
	Copies       int `json:"copies"`
	WantedCopies int `json:"wanted_copies"`
	// Oldest is when its first message was stored.
	Oldest time.Time `json:"oldest,omitzero"`
}

func (s *server) state(ctx context.Context, _ struct{}) (State, error) {
	var (
		state    State
		reading  metrics.Reading
		replicas []Replica
		failures []Failure
		group    errgroup.Group
	)
	group.Go(func() (err error) { state, err = s.survey(ctx); return err })
	group.Go(func() (err error) { reading, replicas, err = s.throughput(ctx); return err })
	group.Go(func() (err error) { failures, err = s.failures.recent(ctx); return err })
	if err := group.Wait(); err != nil {
		return State{}, err
	}
	state.Throughput, state.Replicas, state.Failures = reading.History, replicas, failures
	for i := range state.Providers {
		state.Providers[i].Rate = reading.Rates[state.Providers[i].Name]
	}
	state.Warnings = state.warnings()
	return state, nil
}

// survey returns the part of the state that takes no other replica's help.
func (s *server) survey(ctx context.Context) (State, error) {
	usage, err := s.opts.Store.Usage(ctx)
	if err != nil {
		return State{}, err
	}
	var state State
	if state.Providers, err = s.providers(ctx); err != nil {
		return State{}, err
	}
	waits, err := s.opts.Store.Room.Waits(ctx)
	if err != nil {
		return State{}, err
	}
	of := func(kind string) store.Usage {
		if i := slices.IndexFunc(usage, func(u store.Usage) bool { return u.Stream == s.opts.Prefix.Stream(kind) }); i >= 0 {
			return usage[i]
		}
		return store.Usage{} // format 1 lacks some
	}
	jobs, express, queue, timers := of("JOBS"), of("EXPRESS"), of("QUEUE"), of("TIMERS")
	state.At, state.Scheduled = s.opts.Store.Now(), timers.Messages
	state.Express = Backlog{express.Messages, express.Oldest}
	state.Intake = state.Express.plus(Backlog{jobs.Messages, jobs.Oldest})
	state.Waits, state.History = append(refusals(jobs, express), waits...), s.history(of("STATUS"), of("HISTORY"))
	for _, u := range usage {
		fill := max(float64(u.Bytes)/float64(u.MaxBytes), 0) // 0 without a limit
		if u == queue || u == timers {                       // they share a limit
			fill = float64(queue.Bytes+timers.Bytes) / float64(queue.MaxBytes)
		}
		state.Streams = append(state.Streams, Stream{u.Stream, u.Messages, u.Bytes, fill, u.Copies, u.WantedCopies, u.Oldest})
	}
	return state, nil
}

// report is a replica's answer when it is asked for its throughput.
type report struct {
	Process string `json:"process"`
	Index   Index  `json:"index,omitzero"`
	metrics.Reading
}

func (s *server) report(ctx context.Context) []byte {
	ctx, cancel := context.WithTimeout(ctx, reportWait/2)
	defer cancel()
	index, _ := s.index(ctx) // the rest is worth telling without the count
	data, _ := json.Marshal(report{s.opts.Pool.Process(), index, s.meter.Read()})
	return data
}

// throughput adds up the throughput of the pool's members, and lists them.
func (s *server) throughput(ctx context.Context) (metrics.Reading, []Replica, error) {
	members := s.opts.Pool.View().Replicas
	awaited, indexes := map[string]bool{}, map[string]Index{}
	for _, m := range members {
		awaited[m.Process] = true
	}
	ctx, cancel := context.WithTimeout(ctx, reportWait)
	defer cancel()
	sum := metrics.Reading{History: []metrics.Second{}}
	err := s.opts.Throughput.Ask(ctx, func(answer []byte) bool {
		var r report
		if json.Unmarshal(answer, &r) == nil && awaited[r.Process] {
			sum.Add(r.Reading)
			indexes[r.Process] = r.Index
			delete(awaited, r.Process)
		}
		return len(awaited) > 0
	})
	replicas := []Replica{}
	for id, m := range members {
		replicas = append(replicas, Replica{id, m.Host, m.Started, awaited[m.Process], max(m.Format, 1), indexes[m.Process]})
	}
	slices.SortFunc(replicas, func(a, b Replica) int { return cmp.Or(a.Started.Compare(b.Started), strings.Compare(a.ID, b.ID)) })
	return sum, replicas, err
}
