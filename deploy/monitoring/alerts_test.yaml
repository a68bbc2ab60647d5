# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - name: one replica goes, and then the other
    interval: 1m
    input_series:
      - {series: 'up{job="smsq", instance="a"}', values: '0x20'}
      - {series: 'up{job="smsq", instance="b"}', values: '1x20'}
      - {series: 'smsq_build_info{job="smsq", instance="b"}', values: '1x5 stale'}
    alert_rule_test:
      - {eval_time: 1m, alertname: SmsqReplicaDown}
      - eval_time: 3m
        alertname: SmsqReplicaDown
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, instance: a}
            exp_annotations: {summary: "a does not answer scrapes."}
      - {eval_time: 5m, alertname: SmsqNoReplicas}
      - eval_time: 9m
        alertname: SmsqNoReplicas
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No replica answers scrapes."}

  - name: a provider goes silent in one country, is always slow in another, and has few jobs in a third
    interval: 1m
    input_series:
      - {series: 'smsq_delivery_ratio{job="smsq", instance="a", provider="acme", country="KZ"}', values: '0.95x60 0.05x120 0.95x10'}
      - {series: 'smsq_delivery_ratio{job="smsq", instance="b", provider="acme", country="KZ"}', values: '0.95x60 0.05x120 0.95x10'}
      - {series: 'smsq_delivery_jobs{job="smsq", instance="a", provider="acme", country="KZ"}', values: '500x200'}
      - {series: 'smsq_delivery_ratio{job="smsq", instance="a", provider="acme", country="UZ"}', values: '0.3x200'}
      - {series: 'smsq_delivery_jobs{job="smsq", instance="a", provider="acme", country="UZ"}', values: '500x200'}
      - {series: 'smsq_delivery_ratio{job="smsq", instance="a", provider="acme", country="PT"}', values: '1x60 0x140'}
      - {series: 'smsq_delivery_jobs{job="smsq", instance="a", provider="acme", country="PT"}', values: '2x200'}
    alert_rule_test:
      - {eval_time: 62m, alertname: SmsqDeliveryFalling}
      - eval_time: 65m
        alertname: SmsqDeliveryFalling
        exp_alerts: &silent
          - exp_labels: {severity: warning, job: smsq, provider: acme, country: KZ}
            exp_annotations: {summary: "acme delivers only 5% of its jobs within 30 s (country: KZ)."}
      - {eval_time: 180m, alertname: SmsqDeliveryFalling, exp_alerts: *silent}
      - {eval_time: 185m, alertname: SmsqDeliveryFalling}

  - name: one replica loses NATS
    interval: 1m
    input_series:
      - {series: 'smsq_nats_connected{job="smsq", instance="a"}', values: '0x10'}
      - {series: 'smsq_nats_connected{job="smsq", instance="b"}', values: '1x10'}
      - {series: 'smsq_pool_readable{job="smsq", instance="a"}', values: '0x10'}
      - {series: 'smsq_outbox_entries{job="smsq", instance="a"}', values: '7x10'}
      - {series: 'smsq_outbox_entries{job="smsq", instance="b"}', values: '3 0x9'}
    alert_rule_test:
      - eval_time: 2m
        alertname: SmsqNATSUnreachable
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq, instance: a}
            exp_annotations: {summary: "a cannot use NATS, and submits nothing."}
      - eval_time: 6m
        alertname: SmsqOutboxStuck
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, instance: a}
            exp_annotations: {summary: "a has 7 entries that NATS lacks. Keep its data_dir."}

  - name: two replicas that each see one bind of two do not make two
    interval: 1m
    input_series:
      - {series: 'smsq_binds{job="smsq", instance="a", provider="acme"}', values: '0x15'}
      - {series: 'smsq_binds{job="smsq", instance="b", provider="acme"}', values: '0x15'}
      - {series: 'smsq_binds{job="smsq", instance="a", provider="kz"}', values: '1x15'}
      - {series: 'smsq_binds{job="smsq", instance="b", provider="kz"}', values: '1x15'}
      - {series: 'smsq_slots{job="smsq", instance="a", provider="acme"}', values: '2x15'}
      - {series: 'smsq_slots{job="smsq", instance="a", provider="kz"}', values: '2x15'}
    alert_rule_test:
      - {eval_time: 1m, alertname: SmsqProviderDown}
      - eval_time: 3m
        alertname: SmsqProviderDown
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq, provider: acme}
            exp_annotations: {summary: "acme has no connection. `smsq providers` shows the error."}
      - eval_time: 11m
        alertname: SmsqConnectionsMissing
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: kz}
            exp_annotations: {summary: "kz has only 1 of its connections, and that share of its rate."}

  - name: a stop and repeated pauses alert, and an operator's pause does not
    interval: 1m
    input_series:
      - {series: 'smsq_provider_stopped{job="smsq", instance="a", provider="acme"}', values: '0 0 1x10'}
      - {series: 'smsq_provider_stopped{job="smsq", instance="b", provider="acme"}', values: '0 0 1x10'}
      - {series: 'smsq_provider_paused{job="smsq", instance="a", provider="acme", by="provider"}', values: '1 1 1 0 1 1 1 0 1 1 1'}
      - {series: 'smsq_provider_paused{job="smsq", instance="b", provider="acme", by="provider"}', values: '1 1 1 0 1 1 1 0 1 1 1'}
      - {series: 'smsq_provider_paused{job="smsq", instance="a", provider="kz", by="operator"}', values: '1x10'}
      - {series: 'smsq_provider_paused{job="smsq", instance="b", provider="kz", by="operator"}', values: '1x10'}
    alert_rule_test:
      - {eval_time: 1m, alertname: SmsqProviderStopped}
      - eval_time: 2m
        alertname: SmsqProviderStopped
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq, provider: acme}
            exp_annotations: {summary: "acme is stopped until `smsq providers resume acme`."}
      - {eval_time: 2m, alertname: SmsqProviderPaused}
      - eval_time: 10m
        alertname: SmsqProviderPaused
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme}
            exp_annotations: {summary: "acme demanded pauses for most of the last 10 minutes."}

  - name: pool-wide gauges are not added up
    interval: 1m
    input_series:
      - {series: 'smsq_balance{job="smsq", instance="a", provider="acme"}', values: '600x10'}
      - {series: 'smsq_balance{job="smsq", instance="b", provider="acme"}', values: '600x10'}
      - {series: 'smsq_queue_oldest_age_seconds{job="smsq", instance="a", provider="acme"}', values: '1200x10'}
      - {series: 'smsq_queue_oldest_age_seconds{job="smsq", instance="b", provider="acme"}', values: '1200x10'}
      - {series: 'smsq_queue_oldest_age_seconds{job="smsq", instance="a", provider="kz"}', values: '600x10'}
      - {series: 'smsq_queue_oldest_age_seconds{job="smsq", instance="b", provider="kz"}', values: '600x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="SMS_INBOUND"}', values: '0.7x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="b", stream="SMS_INBOUND"}', values: '0.7x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="SMS_QUEUE"}', values: '0.4x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="b", stream="SMS_QUEUE"}', values: '0.4x10'}
      - {series: 'smsq_intake_oldest_age_seconds{job="smsq", instance="a"}', values: '100x4 300x5'}
      - {series: 'smsq_intake_oldest_age_seconds{job="smsq", instance="b"}', values: '100x4 300x5'}
    alert_rule_test:
      - eval_time: 6m
        alertname: SmsqLowBalance
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme}
            exp_annotations: {summary: "acme has 600 SMS left."}
      - eval_time: 6m
        alertname: SmsqBacklogOld
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme}
            exp_annotations: {summary: "A job has waited 20m 0s for acme."}
      - eval_time: 6m
        alertname: SmsqStreamFilling
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, stream: SMS_INBOUND}
            exp_annotations: {summary: "SMS_INBOUND is 70% full. Raise nats.max_bytes or shorten retention."}
      - {eval_time: 4m, alertname: SmsqIntakeStalled}
      - eval_time: 8m
        alertname: SmsqIntakeStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: smsq}
            exp_annotations: {summary: "New jobs are not being routed. The streams may be full."}

  - name: the opt-out list has an alert of its own, before it is full
    interval: 1m
    input_series:
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="a", stream="KV_SMS_OPTOUT"}', values: '0.7x9 0.85x10'}
      - {series: 'smsq_stream_fill_ratio{job="smsq", instance="b", stream="KV_SMS_OPTOUT"}', values: '0.7x9 0.85x10'}
    alert_rule_test:
      - {eval_time: 9m, alertname: SmsqOptOutListFilling}
      - {eval_time: 16m, alertname: SmsqStreamFilling}
      - eval_time: 16m
        alertname: SmsqOptOutListFilling
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, stream: KV_SMS_OPTOUT}
            exp_annotations: {summary: "The opt-out list has used 85% of KV_SMS_OPTOUT. Raise nats.max_bytes."}

  - name: a copy that stays away alerts, and a server's restart does not
    interval: 1m
    input_series:
      - {series: 'smsq_stream_copies{job="smsq", instance="a", stream="SMS_JOBS"}', values: '1x20'}
      - {series: 'smsq_stream_copies{job="smsq", instance="a", stream="SMS_QUEUE"}', values: '3 2x9 3x10'}
      - {series: 'smsq_stream_wanted_copies{job="smsq", instance="a", stream="SMS_JOBS"}', values: '3x20'}
      - {series: 'smsq_stream_wanted_copies{job="smsq", instance="a", stream="SMS_QUEUE"}', values: '3x20'}
    alert_rule_test:
      - {eval_time: 10m, alertname: SmsqCopiesMissing}
      - eval_time: 18m
        alertname: SmsqCopiesMissing
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, stream: SMS_JOBS}
            exp_annotations: {summary: "SMS_JOBS has only 1 of its copies. A NATS server is down or has not caught up."}

  - name: failures count by their share, and also where nothing is submitted
    interval: 1m
    input_series:
      - {series: 'smsq_events_total{job="smsq", instance="a", provider="acme", status="submitted"}', values: '0+100x20'}
      - {series: 'smsq_events_total{job="smsq", instance="b", provider="acme", status="submitted"}', values: '0+100x20'}
      - {series: 'smsq_events_total{job="smsq", instance="a", provider="acme", status="undelivered"}', values: '0+30x20'}
      - {series: 'smsq_events_total{job="smsq", instance="b", provider="acme", status="undelivered"}', values: '0+30x20'}
      - {series: 'smsq_events_total{job="smsq", instance="a", provider="kz", status="submitted"}', values: '0+100x20'}
      - {series: 'smsq_events_total{job="smsq", instance="b", provider="kz", status="submitted"}', values: '0+100x20'}
      - {series: 'smsq_events_total{job="smsq", instance="a", provider="kz", status="undelivered"}', values: '0+10x20'}
      - {series: 'smsq_events_total{job="smsq", instance="b", provider="kz", status="undelivered"}', values: '0+10x20'}
      - {series: 'smsq_events_total{job="smsq", instance="a", provider="ua", status="expired"}', values: '0+10x20'}
      - {series: 'smsq_events_total{job="smsq", instance="b", provider="ua", status="expired"}', values: '0+10x20'}
    alert_rule_test:
      - eval_time: 20m
        alertname: SmsqJobsFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme}
            exp_annotations: {summary: "More than a fifth of the jobs at acme end badly."}
          - exp_labels: {severity: warning, job: smsq, provider: ua}
            exp_annotations: {summary: "More than a fifth of the jobs at ua end badly."}

  - name: limits
    interval: 1m
    input_series:
      - {series: 'smsq_limit_refusals_total{job="smsq", instance="a", limit="codes"}', values: '0x9 1x30'}
      - {series: 'smsq_limit_refusals_total{job="smsq", instance="a", limit="bill"}', values: '0x40'}
      - {series: 'smsq_limit_forgotten_counts_total{job="smsq", instance="a"}', values: '0x9 50x30'}
    alert_rule_test:
      - eval_time: 15m
        alertname: SmsqLimitRefusing
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, limit: codes}
            exp_annotations: {summary: "The limit codes is rejecting jobs. Look for SMS pumping or a looping application."}
      - {eval_time: 30m, alertname: SmsqLimitRefusing}
      - eval_time: 15m
        alertname: SmsqLimitsForgetting
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq}
            exp_annotations: {summary: "The limits have no room for so many numbers, and forget the oldest. Raise nats.max_bytes."}

  - name: counters are added up
    interval: 1m
    input_series:
      - {series: 'smsq_in_doubt_total{job="smsq", instance="a", provider="acme"}', values: '0x9 6x10'}
      - {series: 'smsq_in_doubt_total{job="smsq", instance="b", provider="acme"}', values: '0x9 6x10'}
      - {series: 'smsq_orphan_receipts_total{job="smsq", instance="a", provider="acme"}', values: '0x9 6x10'}
      - {series: 'smsq_orphan_receipts_total{job="smsq", instance="b", provider="acme"}', values: '0x9 6x10'}
      - {series: 'smsq_orphan_receipts_total{job="smsq", instance="a", provider="kz"}', values: '0x9 6x10'}
    alert_rule_test:
      - eval_time: 15m
        alertname: SmsqSubmitsInDoubt
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme}
            exp_annotations: {summary: "Submits to acme go unanswered, so some SMS may arrive twice."}
      - eval_time: 15m
        alertname: SmsqOrphanReceipts
        exp_alerts:
          - exp_labels: {severity: warning, job: smsq, provider: acme}
            exp_annotations: {summary: "Receipts from acme match no job. Check its receipt_id."}
