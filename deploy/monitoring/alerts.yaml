# Prometheus rules for smsq. They take one scrape job to be one pool.
#
# Every replica reports the pool's gauges, so rules take their max. Counters are
# each replica's own, so rules take their sum.
groups:
  - name: smsq-replicas
    rules:
      - alert: SmsqReplicaDown
        expr: up{job=~".*smsq.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: SmsqNoReplicas
        expr: absent(smsq_build_info)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica answers scrapes.

      - alert: SmsqNATSUnreachable
        expr: smsq_nats_connected == 0 or smsq_pool_readable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use NATS, and submits nothing."

      - alert: SmsqOutboxStuck
        expr: smsq_outbox_entries > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} entries that NATS lacks. Keep its data_dir."

  - name: smsq-providers
    rules:
      - alert: SmsqProviderDown
        expr: max by (job, provider) (smsq_binds) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.provider }} has no connection. `smsq providers` shows the error."

      - alert: SmsqConnectionsMissing
        expr: max by (job, provider) (smsq_binds) > 0 < max by (job, provider) (smsq_slots)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} has only {{ $value }} of its connections, and that share of its rate."

      - alert: SmsqProviderStopped
        expr: max by (job, provider) (smsq_provider_stopped) == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.provider }} is stopped until `smsq providers resume {{ $labels.provider }}`."

      # Repeated pauses have gaps between them, which would reset a `for`. The sum
      # over a fixed 30 steps keeps a new series from counting as the whole time.
      - alert: SmsqProviderPaused
        expr: sum_over_time((max by (job, provider) (smsq_provider_paused{by="provider"}))[10m:20s]) / 30 > 0.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} demanded pauses for most of the last 10 minutes."

      - alert: SmsqLowBalance
        expr: max by (job, provider) (smsq_balance) < 1000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} has {{ $value }} SMS left."

      # Each is held against its own past, since some countries and some providers' receipts are always slow.
      - alert: SmsqDeliveryFalling
        expr: |
          max by (job, provider, country) (smsq_delivery_ratio)
            < 0.7 * avg_over_time((max by (job, provider, country) (smsq_delivery_ratio))[1d:5m])
          and max by (job, provider, country) (smsq_delivery_jobs) >= 20
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} delivers only {{ $value | humanizePercentage }} of its jobs within 30 s (country: {{ $labels.country }})."

  - name: smsq-jobs
    rules:
      - alert: SmsqBacklogOld
        expr: max by (job, provider) (smsq_queue_oldest_age_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A job has waited {{ $value | humanizeDuration }} for {{ $labels.provider }}."

      - alert: SmsqIntakeStalled
        expr: max by (job) (smsq_intake_oldest_age_seconds) > 120
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: New jobs are not being routed. The streams may be full.

      # Those that are left out fill by design, and have alerts of their own.
      - alert: SmsqStreamFilling
        expr: max by (job, stream) (smsq_stream_fill_ratio{stream!~"KV_.+_OPTOUT(_OVERFLOW)?|.+_(STATUS|HISTORY|PARTS|DEAD)"}) > 0.65
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} is {{ $value | humanizePercentage }} full. Raise nats.max_bytes or shorten retention."

      # Unlike the streams, the list does not empty with time.
      - alert: SmsqOptOutListFilling
        expr: max by (job, stream) (smsq_stream_fill_ratio{stream=~"KV_.+_OPTOUT(_OVERFLOW)?"}) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The opt-out list has used {{ $value | humanizePercentage }} of {{ $labels.stream }}. Raise nats.max_bytes."

      - alert: SmsqCopiesMissing
        expr: max by (job, stream) (smsq_stream_copies) < max by (job, stream) (smsq_stream_wanted_copies)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has only {{ $value }} of its copies. A NATS server is down or has not caught up."

      # Against submits and not deliveries, which a provider without receipts lacks.
      - alert: SmsqJobsFailing
        expr: >
          sum by (job, provider) (increase(smsq_events_total{status=~"undelivered|failed|expired|unknown"}[10m])) > 20
          unless
          sum by (job, provider) (increase(smsq_events_total{status=~"undelivered|failed|expired|unknown"}[10m]))
          <= 0.2 * sum by (job, provider) (increase(smsq_events_total{status=~"submitted|failed"}[10m]))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "More than a fifth of the jobs at {{ $labels.provider }} end badly."

      - alert: SmsqLimitRefusing
        expr: sum by (job, limit) (increase(smsq_limit_refusals_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The limit {{ $labels.limit }} is rejecting jobs. Look for SMS pumping or a looping application."

      - alert: SmsqLimitsForgetting
        expr: sum by (job) (increase(smsq_limit_forgotten_counts_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The limits have no room for so many numbers, and forget the oldest. Raise nats.max_bytes.

      - alert: SmsqSubmitsInDoubt
        expr: sum by (job, provider) (increase(smsq_in_doubt_total[15m])) > 10
        labels: {severity: warning}
        annotations:
          summary: "Submits to {{ $labels.provider }} go unanswered, so some SMS may arrive twice."

      - alert: SmsqOrphanReceipts
        expr: sum by (job, provider) (increase(smsq_orphan_receipts_total[15m])) > 10
        labels: {severity: warning}
        annotations:
          summary: "Receipts from {{ $labels.provider }} match no job. Check its receipt_id."

  - name: smsq-storage
    rules:
      # Room comes and goes while a backlog leaves, so these three count as SmsqProviderPaused does.
      - alert: SmsqWaitingForRoom
        expr: sum_over_time((max by (job, what, cause) (smsq_waiting{class="ordinary", what!="producers"}))[10m:20s]) / 30 > 0.5
        labels: {severity: warning}
        annotations:
          summary: "Bulk and normal jobs wait at {{ $labels.what }} for room that is taken by {{ $labels.cause }}."

      - alert: SmsqExpressWaiting
        expr: sum_over_time((max by (job, what, cause) (smsq_waiting{class="express", what!="producers"}))[2m:20s]) / 6 > 0.5
        labels: {severity: critical}
        annotations:
          summary: "Even urgent jobs wait at {{ $labels.what }} for room that is taken by {{ $labels.cause }}."

      - alert: SmsqProviderOutOfRoom
        expr: sum_over_time((max by (job, provider, cause) (smsq_provider_waiting))[10m:20s]) / 30 > 0.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} has used up its room for {{ $labels.cause }}, so its bulk and normal jobs wait."

      - alert: SmsqProducersRefused
        expr: max by (job, cause) (smsq_waiting{what="producers"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Producers are refused, because the {{ $labels.cause }} has used all its room."

      - alert: SmsqHistoryFilling
        expr: max by (job) (smsq_history_left_seconds) < 12 * 3600
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The history is full in {{ $value | humanizeDuration }} at the last hour's rate. Raise nats.max_bytes or shorten retention."

      - alert: SmsqHistoryNotWritten
        expr: max by (job) (smsq_history_writer_up) == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No replica is writing the history, so no event leaves the status stream.

      - alert: SmsqHistoryBehind
        expr: max by (job) (smsq_history_behind_seconds) > 30
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "The history is {{ $value | humanizeDuration }} behind the events."

      - alert: SmsqConsumerHoldsEvents
        expr: max by (job, consumer) (smsq_status_held) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The durable consumer {{ $labels.consumer }} keeps old events in the status stream. Let it catch up, or delete it."

      - alert: SmsqReplicaIndexing
        expr: smsq_indexing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is still indexing the history, and takes no jobs in. Check the room in its data_dir."

      - alert: SmsqDeadLettersDropped
        expr: sum by (job) (increase(smsq_dropped_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The oldest dead letters have made room for new ones, and cannot be replayed.

      - alert: SmsqUpgradeUnfinished
        expr: max by (job) (smsq_store_format) < 2
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The store is still in format 1. `smsq providers` names the replicas of the first release.
