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
            exp_annotations: {summary: An optimizer cannot reach its database.}
