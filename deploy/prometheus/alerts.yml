groups:
  - name: bufferplan
    rules:
      - alert: BufferplanNoEvaluator
        expr: absent(up{job="bufferplan-evaluator"} == 1)
        for: 3m
        labels: {severity: critical}
        annotations: {summary: No evaluator is up. Sessions are waiting.}
      - alert: BufferplanNoOptimizer
        expr: absent(up{job="bufferplan-optimizer"} == 1)
        for: 3m
        labels: {severity: critical}
        annotations: {summary: No optimizer is up.}
      - alert: BufferplanDatabaseDown
        expr: min(bufferplan_database_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: An optimizer cannot read or write its database.}
      - alert: BufferplanSessionsWaiting
        expr: sum(bufferplan_sessions_waiting) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Sessions are waiting. Each one's message says what for.}
      - alert: BufferplanSessionsQueued
        expr: max(bufferplan_sessions{state="queued"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: Sessions have been queueing for half an hour. Add replicas.}
      - alert: BufferplanSessionsFailing
        expr: sum(increase(bufferplan_sessions_ended_total{state="failed"}[30m])) > 2
        labels: {severity: warning}
        annotations: {summary: Several sessions have failed.}
      - alert: BufferplanOverloaded
        expr: sum(rate(bufferplan_rpcs_total{code="RESOURCE_EXHAUSTED"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: Evaluations are being turned away. Add evaluators.}
      - alert: BufferplanInternalErrors
        # The second term is for errors that came before a replica's first scrape.
        expr: |
          sum(increase(bufferplan_rpcs_total{code="INTERNAL"}[10m])) > 0
          or sum(
            bufferplan_rpcs_total{code="INTERNAL"}
            unless last_over_time(bufferplan_rpcs_total{code="INTERNAL"}[1h] offset 10m)
          ) > 0
        labels: {severity: warning}
        annotations: {summary: Calls have failed unexpectedly. The logs have the cause.}
