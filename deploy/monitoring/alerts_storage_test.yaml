# promtool test rules alerts_storage_test.yaml
rule_files: [alerts.yaml]
tests:
  - name: streams that fill by design do not alert
    interval: 1m
    input_series:
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="SMS_STATUS"}', values: '0.85x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="SMS_HISTORY"}', values: '0.85x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="SMS_PARTS"}', values: '0.85x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="SMS_DEAD"}', values: '0.85x10'}
    alert_rule_test:
      - {eval_time: 10m, alertname: SmsqStreamFilling}

  - name: waits alert although they have gaps, and express ones sooner
    interval: 1m
    input_series:
      - {series: 'smsq_waiting{job="smsq", instance="a", what="intake", cause="backlog", class="ordinary"}', values: '1 1 1 0 1 1 1 0 1 1 1 1 1'}
      - {series: 'smsq_waiting{job="smsq", instance="a", what="intake", cause="backlog", class="express"}', values: '0x9 1 1 1'}
      - {series: 'smsq_waiting{job="smsq", instance="a", what="producers", cause="history", class="ordinary"}', values: '0 1x11'}
      - {series: 'smsq_waiting{job="smsq", instance="a", what="producers", cause="history", class="express"}', values: '0x12'}
      - {series: 'smsq_provider_waiting{job="smsq", instance="a", provider="acme", cause="receipts"}', values: '1x12'}
      - {series: 'smsq_provider_waiting{job="smsq", instance="a", provider="kz", cause="retries"}', values: '0 1 0x10'}
    alert_rule_test:
      - {eval_time: 2m, alertname: SmsqWaitingForRoom}
      - eval_time: 10m
        alertname: SmsqWaitingForRoom
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, what: intake, cause: backlog}
            exp_annotations: {summary: "Bulk and normal jobs wait at intake for room that is taken by backlog."}
      - {eval_time: 9m, alertname: SmsqExpressWaiting}
      - eval_time: 12m
        alertname: SmsqExpressWaiting
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq, what: intake, cause: backlog}
            exp_annotations: {summary: "Even urgent jobs wait at intake for room that is taken by backlog."}
      - eval_time: 10m
        alertname: SmsqProviderOutOfRoom
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme, cause: receipts}
            exp_annotations: {summary: "acme has used up its room for receipts, so its bulk and normal jobs wait."}
      - {eval_time: 1m, alertname: SmsqProducersRefused}
      - eval_time: 3m
        alertname: SmsqProducersRefused
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq, cause: history}
            exp_annotations: {summary: "Producers are refused, because the history has used all its room."}

  - name: the history warns hours before it is full
    interval: 1m
    input_series:
      - {series: 'smsq_history_left_seconds{job="smsq", instance="a"}', values: '+Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf 86400x11 36000x12'}
      - {series: 'smsq_history_left_seconds{job="smsq", instance="b"}', values: '+Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf +Inf 86400x11 36000x12'}
    alert_rule_test:
      - {eval_time: 11m, alertname: SmsqHistoryFilling}
      - {eval_time: 23m, alertname: SmsqHistoryFilling}
      - eval_time: 35m
        alertname: SmsqHistoryFilling
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq}
            exp_annotations: {summary: "The history is full in 10h 0m 0s at the last hour's rate. Raise nats.max_bytes or shorten retention."}

  - name: the log's writer falls behind, and then is gone for every replica
    interval: 1m
    input_series:
      - {series: 'smsq_history_behind_seconds{job="smsq", instance="a"}', values: '1x4 90x4 stale'}
      - {series: 'smsq_history_writer_up{job="smsq", instance="a"}', values: '1x9 0x5'}
      - {series: 'smsq_history_writer_up{job="smsq", instance="b"}', values: '0x15'}
    alert_rule_test:
      - {eval_time: 4m, alertname: SmsqHistoryBehind}
      - eval_time: 9m
        alertname: SmsqHistoryBehind
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq}
            exp_annotations: {summary: "The history is 1m 30s behind the events."}
      - {eval_time: 9m, alertname: SmsqHistoryNotWritten}
      - eval_time: 14m
        alertname: SmsqHistoryNotWritten
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq}
            exp_annotations: {summary: "No replica is writing the history, so no event leaves the status stream."}

  - name: a consumer that holds events back is named
    interval: 1m
    input_series:
      - {series: 'smsq_status_held{job="smsq", instance="a"}', values: '0x4 stale'}
      - {series: 'smsq_status_held{job="smsq", instance="a", consumer="billing"}', values: '_x5 1x5'}
    alert_rule_test:
      - {eval_time: 4m, alertname: SmsqConsumerHoldsEvents}
      - eval_time: 8m
        alertname: SmsqConsumerHoldsEvents
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, consumer: billing}
            exp_annotations: {summary: "The durable consumer billing keeps old events in the status stream. Let it catch up, or delete it."}

  - name: a new replica's indexing and a rolling upgrade get their time
    interval: 1m
    input_series:
      - {series: 'smsq_indexing{job="smsq", instance="a"}', values: '1x70'}
      - {series: 'smsq_indexing{job="smsq", instance="b"}', values: '1x5 0x64'}
      - {series: 'smsq_store_format{job="smsq", instance="a"}', values: '1x70'}
    alert_rule_test:
      - {eval_time: 5m, alertname: SmsqReplicaIndexing}
      - eval_time: 16m
        alertname: SmsqReplicaIndexing
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, instance: a}
            exp_annotations: {summary: "a is still indexing the history, and takes no jobs in. Check the room in its data_dir."}
      - {eval_time: 30m, alertname: SmsqUpgradeUnfinished}
      - eval_time: 61m
        alertname: SmsqUpgradeUnfinished
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq}
            exp_annotations: {summary: "The store is still in format 1. `smsq providers` names the replicas of the first release."}

  - name: dropped dead letters alert for a while
    interval: 1m
    input_series:
      - {series: 'smsq_dropped_dead_letters_total{job="smsq", instance="a"}', values: '0x4 3x30'}
    alert_rule_test:
      - {eval_time: 4m, alertname: SmsqDeadLettersDropped}
      - eval_time: 6m
        alertname: SmsqDeadLettersDropped
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq}
            exp_annotations: {summary: "The oldest dead letters have made room for new ones, and cannot be replayed."}
      - {eval_time: 30m, alertname: SmsqDeadLettersDropped}
