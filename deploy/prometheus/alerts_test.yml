rule_files: [alerts.yml]
tests:
  - name: the last evaluator goes, and the optimizer stays
    interval: 1m
    input_series:
      - {series: 'up{job="bufferplan-evaluator",instance="a"}', values: "0x12"}
      - {series: 'up{job="bufferplan-evaluator",instance="b"}', values: "1x4 0x7"}
      - {series: 'up{job="bufferplan-optimizer",instance="c"}', values: "1x12"}
    alert_rule_test:
      - {eval_time: 4m, alertname: BufferplanNoEvaluator}
      - {eval_time: 10m, alertname: BufferplanNoOptimizer}
      - eval_time: 10m
        alertname: BufferplanNoEvaluator
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No evaluator is up. Sessions are waiting.}
  - name: a database that restarts is let pass, and one that stays down is not
    interval: 1m
    input_series:
      - {series: bufferplan_database_up, values: "1 0 1 1 0x5"}
    alert_rule_test:
      - {eval_time: 3m, alertname: BufferplanDatabaseDown}
      - eval_time: 8m
        alertname: BufferplanDatabaseDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: An optimizer cannot read or write its database.}
  - name: one internal error is enough, even before the first scrape
    interval: 1m
    input_series:
      - {series: 'bufferplan_rpcs_total{code="INTERNAL",instance="a"}', values: "0x4 1x60"}
      - {series: 'bufferplan_rpcs_total{code="INTERNAL",instance="b"}', values: "_x30 1x34"}
    alert_rule_test:
      - {eval_time: 3m, alertname: BufferplanInternalErrors}
      - eval_time: 12m
        alertname: BufferplanInternalErrors
        exp_alerts: &internal
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Calls have failed unexpectedly. The logs have the cause.}
      - {eval_time: 25m, alertname: BufferplanInternalErrors}
      - {eval_time: 32m, alertname: BufferplanInternalErrors, exp_alerts: *internal}
      - {eval_time: 50m, alertname: BufferplanInternalErrors}
