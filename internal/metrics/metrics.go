// Package metrics defines what one replica counts.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Set is one replica's counters and histograms.
type Set struct {
	Registry *prometheus.Registry

	Events         *prometheus.CounterVec // provider, status, reason
	RepeatedJobs   prometheus.Counter
	Parts          *prometheus.CounterVec   // provider
	Cost           *prometheus.CounterVec   // provider
	InDoubt        *prometheus.CounterVec   // provider
	Pauses         *prometheus.CounterVec   // provider, reason
	Receipts       *prometheus.CounterVec   // provider, result
	Orphans        *prometheus.CounterVec   // provider
	Inbound        *prometheus.CounterVec   // provider
	SubmitSeconds  *prometheus.HistogramVec // provider
	ReceiptSeconds *prometheus.HistogramVec // provider
	TrimSeconds    prometheus.Histogram
	Carried        prometheus.Counter
	DroppedLetters prometheus.Counter
	Apps           *ByApp

	LimitRefusals   *prometheus.CounterVec // limit
	ForgottenCounts prometheus.Counter
}

// New returns a set in a registry of its own.
func New() *Set {
	reg := prometheus.NewRegistry()
	with := promauto.With(reg)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append([]string{"provider"}, labels...))
	}
	histogram := func(name, help string, buckets ...float64) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, []string{"provider"})
	}
	byApp := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append([]string{"app"}, labels...))
	}
	return &Set{
		Registry: reg,
		Apps: &ByApp{
			events:  byApp("smsq_app_events_total", "Events of an app's jobs that this replica stored.", "status", "reason"),
			parts:   byApp("smsq_app_parts_total", "Parts of an app's jobs that providers accepted."),
			cost:    byApp("smsq_app_cost_total", "What the parts of an app's jobs cost, in the configured currency."),
			inbound: byApp("smsq_app_inbound_total", "Inbound messages stored for an app."),
		},
		Events: counter("smsq_events_total", "Events that this replica stored.", "status", "reason"),
		RepeatedJobs: with.NewCounter(prometheus.CounterOpts{
			Name: "smsq_repeated_jobs_total", Help: "Jobs dropped because their id was known.",
		}),
		LimitRefusals: with.NewCounterVec(prometheus.CounterOpts{
			Name: "smsq_limit_refusals_total", Help: "Jobs that a limit rejected.",
		}, []string{"limit"}),
		ForgottenCounts: with.NewCounter(prometheus.CounterOpts{
			Name: "smsq_limit_forgotten_counts_total", Help: "Counts of numbers that made room for newer ones before their time was up.",
		}),
		Parts:    counter("smsq_parts_total", "Parts that the provider accepted."),
		Cost:     counter("smsq_cost_total", "What the parts that the provider accepted cost, in the configured currency."),
		InDoubt:  counter("smsq_in_doubt_total", "Attempts that may have reached the provider unrecorded."),
		Pauses:   counter("smsq_pauses_total", "Pauses and stops that the provider demanded.", "reason"),
		Receipts: counter("smsq_receipts_total", "Receipts by what became of them.", "result"),
		Orphans:  counter("smsq_orphan_receipts_total", "Receipts that never met their job."),
		Inbound:  counter("smsq_inbound_total", "Inbound messages stored."),
		SubmitSeconds: histogram("smsq_submit_duration_seconds", "From a request to the provider's answer.",
			.005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30),
		ReceiptSeconds: histogram("smsq_receipt_duration_seconds", "From submitted to the receipt that ends the job.",
			.1, .5, 1, 2, 5, 10, 30, 60, 300, 1800, 3600, 21600, 86400),
		TrimSeconds: with.NewHistogram(prometheus.HistogramOpts{
			Name: "smsq_trim_duration_seconds", Help: "How long each removal of old events held the status stream up.",
			Buckets: []float64{.01, .025, .05, .1, .25, .5, 1, 2.5},
		}),
		Carried: with.NewCounter(prometheus.CounterOpts{
			Name: "smsq_carried_events_total", Help: "Open jobs' events that were published again so that older ones could go.",
		}),
		DroppedLetters: with.NewCounter(prometheus.CounterOpts{
			Name: "smsq_dropped_dead_letters_total", Help: "Dead letters that made room for newer ones before their retention was over.",
		}),
	}
}
