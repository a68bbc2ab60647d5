package router

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/smsq-io/smsq/config"
	"github.com/smsq-io/smsq/internal/delivery"
	"github.com/smsq-io/smsq/message"
)

// scenario runs a route and a meter on a simulated clock. A replica gets the rates once a
// second, as from the keeper.
type scenario struct {
	table   *Table
	every   time.Duration
	lasting time.Duration
	// delivers returns the share of its jobs that a provider delivers at a time.
	delivers func(provider string, at time.Duration) float64
}

// sent is what became of one job.
type sent struct {
	at time.Duration
	// provider got it, and best is the one that got the jobs which are no probes.
	provider, best string
	delivered      bool
}

type journal []sent

func (s scenario) run(seed uint64) (jobs journal) {
	lots, start := rand.New(rand.NewPCG(seed, 14)), time.Date(2026, 12, 20, 9, 0, 0, 0, time.UTC)
	meter := delivery.NewMeter(delivery.InTime)
	var rates delivery.Rates
	var told time.Duration
	for at := time.Duration(0); at < s.lasting; at += time.Duration(lots.ExpFloat64() * float64(s.every)) {
		if second := at.Truncate(time.Second); second > told {
			rates, told = meter.Rates(start.Add(second)), second
		}
		job := message.Job{ID: fmt.Sprint(seed, "-", len(jobs)), To: "+351912345678", Text: "Your code is 481516"}
		decision, _ := s.table.match(job)
		options := s.table.Rank(decision, job, rates)
		j := sent{at: at, provider: options[0].Provider, best: options[0].Provider}
		if options[0].Probe {
			j.best = options[1].Provider
		}
		trial := meter.Start(j.provider, "PT", start.Add(at))
		if j.delivered = lots.Float64() < s.delivers(j.provider, at); j.delivered {
			trial.Deliver(start.Add(at + time.Second + time.Duration(lots.Int64N(int64(10*time.Second)))))
		}
		jobs = append(jobs, j)
	}
	return jobs
}

// share returns that of the jobs between two times for which something holds.
func (jobs journal) share(from, until time.Duration, holds func(sent) bool) float64 {
	var all, some float64
	for _, j := range jobs {
		if j.at >= from && j.at < until {
			if all++; holds(j) {
				some++
			}
		}
	}
	return some / all
}

// turns returns the times at which another provider became the best.
func (jobs journal) turns() (times []time.Duration) {
	for i := 1; i < len(jobs); i++ {
		if jobs[i].best != jobs[i-1].best {
			times = append(times, jobs[i].at.Round(time.Second))
		}
	}
	return times
}

func atFirst(j sent) bool   { return j.provider == "first" }
func delivered(j sent) bool { return j.delivered }

// outage has every provider deliver 96%, but the first nothing between two times.
func outage(from, until time.Duration) func(string, time.Duration) float64 {
	return func(provider string, at time.Duration) float64 {
		if provider == "first" && at >= from && at < until {
			return 0
		}
		return 0.96
	}
}

const seeds = 5

func TestSilentProviderLosesItsJobsAndGetsThemBack(t *testing.T) {
	const silent, back, end = 5 * time.Minute, 15 * time.Minute, 30 * time.Minute
	for seed := range uint64(seeds) {
		providers := []string{"first:", "second:", "third:"}[:2+seed%2]
		s := scenario{tableOf(t, config.ChooseBest, providers...), time.Second / 20, end, outage(silent, back)}
		jobs := s.run(seed)
		s.table = tableOf(t, config.ChooseOrder, providers...)
		best, inOrder := jobs.share(0, end, delivered), s.run(seed).share(0, end, delivered)

		elsewhere := 1 - jobs.share(silent+time.Minute, silent+2*time.Minute, atFirst)
		returned := jobs.share(back+10*time.Minute, end, atFirst)
		// While its rate climbs past the other's, the two may take turns for some seconds.
		turns := jobs.turns()
		if len(turns) < 2 || turns[0] < silent || turns[0] > silent+time.Minute || turns[1] < back || turns[len(turns)-1] > turns[1]+time.Minute ||
			elsewhere < 0.9 || returned < 0.9 || best < 0.9 {
			t.Fatalf("seed %d: turns at %v, %.3f went elsewhere, %.3f came back, %.3f were delivered", seed, turns, elsewhere, returned, best)
		}
		t.Logf("seed %d, %d providers: left after %v (%.1f%% elsewhere), back after %v (%.1f%%); delivered %.1f%%, and %.1f%% with choose: order",
			seed, len(providers), turns[0]-silent, 100*elsewhere, turns[len(turns)-1]-back, 100*returned, 100*best, 100*inOrder)
	}
}

func TestEqualProvidersDoNotTakeTurns(t *testing.T) {
	table := tableOf(t, config.ChooseBest, "first:", "second:")
	for _, every := range []time.Duration{time.Second / 20, time.Second, 10 * time.Second, 5 * time.Minute} {
		for _, share := range []float64{0.96, 0.85} {
			for seed := range uint64(seeds) {
				jobs := scenario{table, every, 2000 * every, func(string, time.Duration) float64 { return share }}.run(seed)
				// The more is lost anyway, the more often chance looks like a difference for a moment.
				away := jobs.share(0, math.MaxInt64, func(j sent) bool { return j.best != "first" })
				if turns := jobs.turns(); share > 0.9 && len(turns) > 0 || away > 0.02 {
					t.Errorf("a job every %v, of which %v are delivered, seed %d: turns at %v", every, share, seed, turns)
				}
			}
		}
	}
}

func TestWorseProviderStaysSecond(t *testing.T) {
	shares := map[string]float64{"first": 0.8, "second": 0.96}
	s := scenario{tableOf(t, config.ChooseBest, "first:", "second:"), time.Second / 20, 20 * time.Minute, func(p string, _ time.Duration) float64 { return shares[p] }}
	for seed := range uint64(seeds) {
		jobs := s.run(seed)
		if got := jobs.share(3*time.Minute, s.lasting, atFirst); got > 0.1 {
			t.Errorf("seed %d: it got %.3f of the jobs, with turns at %v", seed, got, jobs.turns())
		}
	}
}

func TestSilenceShowsAtAJobAMinute(t *testing.T) {
	s := scenario{tableOf(t, config.ChooseBest, "first:", "second:"), time.Minute, 12 * time.Hour, outage(2*time.Hour, 12*time.Hour)}
	for seed := range uint64(seeds) {
		jobs := s.run(seed)
		got := jobs.share(2*time.Hour, s.lasting, delivered)
		if turns := jobs.turns(); got < 0.75 || turns[0] > 2*time.Hour+30*time.Minute {
			t.Errorf("seed %d: %.3f were delivered during the outage, with turns at %v", seed, got, turns)
		}
	}
}
