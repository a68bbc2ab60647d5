package admin

import (
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/smsq-io/smsq/internal/metrics"
)

var (
	waiting         = gauge("smsq_waiting", "1 while producers, intake or sending wait for room for jobs of the class.", "what", "cause", "class")
	providerWaiting = gauge("smsq_provider_waiting", "1 while the provider's ordinary jobs wait because it has used up its room.", "provider", "cause")

	storeFormat   = gauge("smsq_store_format", "The format of the streams' data.")
	historyWriter = gauge("smsq_history_writer_up", "1 if the log's writer has reported in the last 30 seconds.")
	historyBehind = gauge("smsq_history_behind_seconds", "How long the oldest event that the log lacks has waited for it.")
	historyLeft   = gauge("smsq_history_left_seconds", "Time until the log is full at the last hour's rate; +Inf if old jobs leave as fast.")
	statusHeld    = gauge("smsq_status_held", "1 while the durable consumer keeps old events in the status stream.", "consumer")

	// These two are each replica's own.
	indexing  = gauge("smsq_indexing", "1 while this replica takes no jobs in because its index is behind.")
	unindexed = gauge("smsq_unindexed_batches", "Batches of the log that this replica's index lacks.")
)

// setGauge reports one series.
type setGauge func(desc *prometheus.Desc, value float64, labels ...string)

// waits gives each possible wait a series, so that one which ends goes to 0.
func (set setGauge) waits(state State) {
	type kind struct{ what, cause string }
	type reach struct{ ordinary, express bool }
	common := map[kind]reach{
		{"producers", "history"}: {}, {"producers", "backlog"}: {},
		{"intake", "backlog"}: {}, {"intake", "events"}: {},
		{"sending", "events"}: {}, {"sending", "parts"}: {},
	}
	type own struct{ provider, cause string }
	byProvider := map[own]bool{}
	for _, p := range state.Providers {
		if p.State != Receiving {
			byProvider[own{p.Name, "receipts"}], byProvider[own{p.Name, "retries"}] = false, false
		}
	}
	for _, w := range state.Waits {
		if w.Provider != "" {
			byProvider[own{w.Provider, w.Cause}] = true
		} else {
			common[kind{w.What, w.Cause}] = reach{true, w.Express}
		}
	}
	for k, waits := range common {
		set(waiting, metrics.Bit(waits.ordinary), k.what, k.cause, "ordinary")
		set(waiting, metrics.Bit(waits.express), k.what, k.cause, "express")
	}
	for k, waits := range byProvider {
		set(providerWaiting, metrics.Bit(waits), k.provider, k.cause)
	}
}

func (set setGauge) history(h History) {
	set(storeFormat, float64(h.Format))
	set(historyWriter, metrics.Bit(h.Writing))
	if !h.Writing {
		return
	}
	left := math.Inf(1)
	if h.HoursLeft != nil {
		left = *h.HoursLeft * time.Hour.Seconds()
	}
	set(historyLeft, left)
	set(historyBehind, h.BehindSeconds)
	set(statusHeld, metrics.Bit(h.HeldBy != ""), h.HeldBy)
}
