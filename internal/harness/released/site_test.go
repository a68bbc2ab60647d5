//go:build released && linux

package released

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/smsq-io/smsq/client"
	"github.com/smsq-io/smsq/internal/harness/rig"
	"github.com/smsq-io/smsq/internal/sim/smscsim"
	"github.com/smsq-io/smsq/message"
)

// site is one replica whose store is filled with thousands of jobs, all within the
// default retention, and is then opened by today's binary.
type site struct {
	*world
	replica *rig.Replica
	sent    ledger
	budget  int64
	// padding is the size of each job's metadata.
	padding int
	// fewReceipts sends three jobs of four through a provider that has none. The release
	// keeps each part that gets a receipt for an hour, and else stalls on those first.
	fewReceipts bool
	// killed says that a submit may have been left in doubt.
	killed bool

	published int
	// before has the timelines at the stop, by job. One that was not taken in has none.
	before []message.Timeline
}

const withoutReceipts = "plain"

func theRelease(b binaries) string { return b.released }
func today(b binaries) string      { return b.today }

// Of each hundred jobs one is refused, and so a dead letter. Another gets no receipt until
// the end of the test, which leaves open jobs among the oldest events.
func refused(n int) bool { return n%100 == 10 }
func silent(n int) bool  { return n%100 == 20 }

func newSite(w *world, binary func(binaries) string, budget int64) *site {
	s := &site{world: w, budget: budget}
	smsc := smscsim.Options{ReceiptDelay: time.Second, Script: func(m smscsim.Submit, v *smscsim.Verdict) {
		switch n := rig.JobOf(m.To); {
		case refused(n):
			v.Status = badNumber
		case silent(n):
			v.Receipts = nil
		}
	}}
	// Each provider has an SMSC of its own, or after a kill one would get the other's receipts.
	s.replica = w.addReplica(rig.Replica{Name: "smsq", Binary: binary(w.bin), NATS: maxBytes(budget), Providers: map[string][]string{
		working:         rig.SMPP(s.sent.startSMSC(w.t, smsc)),
		withoutReceipts: rig.SMPP(s.sent.startSMSC(w.t, smsc), "receipts: false"),
	}})
	return s
}

func maxBytes(budget int64) []string { return []string{fmt.Sprintf("max_bytes: %dMiB", budget>>20)} }

func (s *site) job(n int) message.Job {
	job := rig.Job(n, onePart)
	if job.Provider = working; s.fewReceipts && n%4 > 0 {
		job.Provider = withoutReceipts
	}
	job.Metadata = fmt.Appendf(nil, `{"note":%q}`, strings.Repeat("x", s.padding))
	return job
}

// chunk is how many jobs are published at once. The jobs stream takes several.
const chunk = 500

func (s *site) publish(count int) {
	s.t.Helper()
	_, err := rig.Publish(s.t.Context(), s.nc, s.published, s.published+count, s.job)
	must(s.t, err)
	s.published += count
}

// drained reports whether every job has left its queue.
func (s *site) drained() bool {
	return s.stream("SMS_JOBS").State.Msgs+s.stream("SMS_QUEUE").State.Msgs == 0
}

// fillTo sends jobs until the status stream holds so many bytes.
func (s *site) fillTo(bytes uint64) {
	for s.stream(statusStream).State.Bytes < bytes {
		s.publish(chunk / 2)
		s.until("the jobs to be sent", s.drained)
	}
}

// fillUntilStalled sends jobs until they stay where they are, and then adds a backlog.
func (s *site) fillUntilStalled() {
	const quiet = 4 * time.Second
	for stalled := false; !stalled; {
		s.publish(chunk)
		last, moved := uint64(0), time.Now()
		s.until("the jobs to be sent, or to stall", func() bool {
			status := s.stream(statusStream)
			if status.State.LastSeq != last {
				last, moved = status.State.LastSeq, time.Now()
			}
			stalled = time.Since(moved) > quiet && (s.fill(statusStream) > 70 || s.fill("SMS_PARTS") >= 50)
			return stalled || s.drained()
		})
	}
	s.publish(3 * chunk)
	s.t.Logf("the release stalls after %d of %d jobs, with the events at %d%% of their limit and the parts at %d%%",
		len(s.sent.all()), s.published, s.fill(statusStream), s.fill("SMS_PARTS"))
}

// timelines asks for that of each job so far. With final, it waits for each to end.
func (s *site) timelines(final bool) []message.Timeline {
	s.t.Helper()
	const askers = 8
	timelines, errs := make([]message.Timeline, s.published), make([]error, askers)
	takenIn := s.published - int(s.stream("SMS_JOBS").State.Msgs) // the client asks long for any other
	var asking sync.WaitGroup
	for i := range askers {
		asking.Go(func() {
			for n := i; n < takenIn && errs[i] == nil; n += askers {
				var err error
				errs[i] = rig.Until(s.t.Context(), patience, fmt.Sprint("the status of job ", n), func() bool {
					timelines[n], err = s.sms.Status(s.t.Context(), strconv.Itoa(n))
					return err == nil && (timelines[n].Final || !final) || err != nil && !errors.Is(err, client.ErrUnavailable)
				})
				if !errors.Is(err, client.ErrNotFound) {
					errs[i] = errors.Join(errs[i], err)
				}
			}
		})
	}
	asking.Wait()
	must(s.t, errors.Join(errs...))
	return timelines
}

func (s *site) stop() {
	s.before = s.timelines(false)
	must(s.t, s.replica.Terminate())
}

func (s *site) restartToday(budget int64) {
	s.budget, s.replica.Binary, s.replica.NATS = budget, s.bin.today, maxBytes(budget)
	s.start(s.replica)
}

// checkWhole checks that work goes on, and that nothing is forgotten once the events
// from before the stop have left the status stream.
func (s *site) checkWhole() {
	old, lastOld := s.published, s.stream(statusStream).State.LastSeq
	for s.stream(statusStream).State.FirstSeq <= lastOld {
		s.publish(chunk)
		s.until("the jobs to be sent", s.drained)
	}
	s.until("the streams to fit in max_bytes, and the log to have its share", func() bool {
		var sum int64
		limits := s.limits()
		for _, limit := range limits {
			sum += limit
		}
		return sum <= s.budget && limits["SMS_HISTORY"] == s.budget/64*20
	})
	s.repeatIDs(old)
	s.endOpenJobs()

	sends := map[int]int{}
	for _, p := range s.sent.all() {
		sends[rig.JobOf(p.To)]++
	}
	var dead []string
	var marked int
	for n, timeline := range s.timelines(true) {
		if err := s.judge(n, timeline, sends[n]); err != nil {
			s.t.Fatalf("job %d: %v: %s", n, err, asJSON(timeline.History))
		}
		if timeline.Status == message.Failed || timeline.Status == message.Unknown {
			dead = append(dead, timeline.ID)
		}
		if timeline.PossibleDuplicate {
			marked++
		}
	}
	s.checkDeadLetters(dead)
	s.t.Logf("%d jobs from before the stop and %d since: %d dead letters, %d marked possible_duplicate", old, s.published-old, len(dead), marked)
}

// repeatIDs publishes the first so many jobs again, past the stream's own memory of ids.
func (s *site) repeatIDs(count int) {
	for n := range count {
		s.until("room for a job", func() bool {
			_, err := s.js.Publish(s.t.Context(), "sms.send", []byte(asJSON(s.job(n))))
			return err == nil
		})
	}
	s.awaitMetric(s.replica, "smsq_repeated_jobs_total", float64(count))
	s.until("the repeats to leave", s.drained)
}

// endOpenJobs gives the silent jobs their receipts.
func (s *site) endOpenJobs() {
	for n := range s.published {
		if !silent(n) {
			continue
		}
		var timeline message.Timeline
		s.until(fmt.Sprint("the submit of job ", n), func() bool {
			timeline, _ = s.sms.Status(s.t.Context(), strconv.Itoa(n))
			return timeline.Status == message.Submitted || timeline.Final
		})
		if !timeline.Final {
			s.report(working, timeline.ProviderIDs[0], message.Delivered)
		}
	}
}

// judge returns what is wrong with a job's timeline at the end, and its number of sends.
func (s *site) judge(n int, timeline message.Timeline, sends int) error {
	var old []message.Event
	if n < len(s.before) {
		old = s.before[n].History
	}
	history, ends, wantSends := timeline.History, message.Delivered, 1
	if refused(n) {
		ends, wantSends = message.Failed, 0
	} else if s.job(n).Provider == withoutReceipts {
		ends = message.Submitted
	}
	doubted := s.killed && timeline.PossibleDuplicate
	switch {
	case len(history) == 0:
		return errors.New("it is forgotten")
	case len(history) < len(old) || len(old) > 0 && asJSON(history[:len(old)]) != asJSON(old):
		return fmt.Errorf("its events do not start with %s", asJSON(old))
	case history[0].Status != message.Queued || slices.IndexFunc(history, func(e message.Event) bool { return e.Final }) != len(history)-1:
		return errors.New("it does not go from queued to its only final event")
	case timeline.Status != ends && (!doubted || timeline.Status != message.Unknown):
		return fmt.Errorf("it is not %s", ends)
	case sends != wantSends && (!doubted || sends > 2):
		return fmt.Errorf("it was sent %d times", sends)
	}
	return nil
}

func (s *site) checkDeadLetters(want []string) {
	var listed []string
	for _, letter := range oldCLI[struct{ ID string }](s.world, 0, "replay") {
		listed = append(listed, letter.ID)
	}
	slices.Sort(listed)
	if slices.Sort(want); !slices.Equal(listed, want) {
		s.t.Errorf("the dead letters are %v, want %v", listed, want)
	}
}
