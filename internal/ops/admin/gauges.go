package admin

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/smsq-io/smsq/internal/metrics"
)

// scrapeWait bounds a scrape's questions to NATS, well within Prometheus's 10 s.
const scrapeWait = 4 * time.Second

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	poolReadable = gauge("smsq_pool_readable", "1 if this replica could read the pool's state; without it the pool's gauges are absent.")
	poolReplicas = gauge("smsq_replicas", "Members of the pool.")

	queueDepth      = gauge("smsq_queue_depth", "Jobs in the provider's queue, including those being sent.", "provider", "priority")
	queueAge        = gauge("smsq_queue_oldest_age_seconds", "How long the first job in the provider's queue has been there.", "provider")
	slots           = gauge("smsq_slots", "Connections that the provider should have.", "provider")
	binds           = gauge("smsq_binds", "Connections to the provider that are up.", "provider")
	providerPaused  = gauge("smsq_provider_paused", "1 during a pause.", "provider", "by")
	providerStopped = gauge("smsq_provider_stopped", "1 from a stop that the provider demanded until it is resumed.", "provider")
	rateLimit       = gauge("smsq_rate_limit", "The configured rate in parts a second, if there is one.", "provider")
	balance         = gauge("smsq_balance", "SMS left in the account, if the provider tells.", "provider")

	intakeDepth    = gauge("smsq_intake_depth", "Jobs that are stored and not yet routed.")
	intakeAge      = gauge("smsq_intake_oldest_age_seconds", "How long the first unrouted job has waited.")
	scheduledJobs  = gauge("smsq_scheduled_jobs", "Jobs that wait for their send_at or for a distant retry.")
	streamMessages = gauge("smsq_stream_messages", "Messages in the stream.", "stream")
	streamBytes    = gauge("smsq_stream_bytes", "Size of the stream.", "stream")
	streamFill     = gauge("smsq_stream_fill_ratio", "Share of the stream's limit that is in use.", "stream")
	streamAge      = gauge("smsq_stream_oldest_age_seconds", "How far back the stream reaches.", "stream")
	streamCopies   = gauge("smsq_stream_copies", "Servers that are up and have the stream's data.", "stream")
	streamWanted   = gauge("smsq_stream_wanted_copies", "Copies that the stream should have.", "stream")
)

// gauges shows the pool's state to Prometheus. Every replica shows the same, so a
// query takes the max over replicas and never the sum.
type gauges struct{ server *server }

// Describe says nothing, because which gauges exist depends on the state.
func (gauges) Describe(chan<- *prometheus.Desc) {}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	var set setGauge = func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), scrapeWait)
	defer cancel()
	state, err := g.server.survey(ctx)
	var index Index
	if err == nil {
		index, err = g.server.index(ctx)
	}
	set(poolReadable, metrics.Bit(err == nil))
	if err != nil {
		return
	}
	set(poolReplicas, float64(len(g.server.opts.Pool.View().Replicas)))
	set(intakeDepth, float64(state.Intake.Jobs))
	set(intakeAge, state.Intake.Age(state.At).Seconds())
	set(scheduledJobs, float64(state.Scheduled))
	set(indexing, metrics.Bit(index.Indexing))
	set(unindexed, float64(index.Unindexed))
	set.waits(state)
	set.history(state.History)
	set.rates(g.server.opts.Keeper.Rates())
	for _, s := range state.Streams {
		set(streamAge, state.Since(s.Oldest).Seconds(), s.Name)
		set(streamMessages, float64(s.Messages), s.Name)
		set(streamBytes, float64(s.Bytes), s.Name)
		set(streamFill, s.Fill, s.Name)
		set(streamCopies, float64(s.Copies), s.Name)
		set(streamWanted, float64(s.WantedCopies), s.Name)
	}
	for _, p := range state.Providers {
		g.server.opts.Metrics.Expect(p.Name) // a reload may have added it
		if p.State == Receiving {
			continue
		}
		for priority, n := range p.Priorities {
			set(queueDepth, float64(n), p.Name, string(priority))
		}
		set(queueAge, p.Backlog.Age(state.At).Seconds(), p.Name)
		set(slots, float64(len(p.Slots)), p.Name)
		set(binds, float64(p.Connected()), p.Name)
		set(providerPaused, metrics.Bit(p.State == Paused && p.Hold.Cause == nil), p.Name, "operator")
		set(providerPaused, metrics.Bit(p.State == Paused && p.Hold.Cause != nil), p.Name, "provider")
		set(providerStopped, metrics.Bit(p.State == Stopped), p.Name)
		if p.RateLimit > 0 {
			set(rateLimit, p.RateLimit, p.Name)
		}
		if p.Balance != nil {
			set(balance, float64(*p.Balance), p.Name)
		}
	}
}
