{{- $scaling := .Values.evaluator.autoscaling }}
{{- if $scaling.enabled }}
{{- $evaluator := dict "root" . "component" "evaluator" }}
{{- if gt (int $scaling.minReplicas) (int $scaling.maxReplicas) }}
{{- fail "evaluator.autoscaling: minReplicas is above maxReplicas." }}
{{- end }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "bufferplan.metadata" $evaluator | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ include "bufferplan.name" $evaluator }}}
  minReplicas: {{ $scaling.minReplicas }}
  maxReplicas: {{ $scaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ $scaling.cpuUtilization }}}
{{- end }}
{{- range $component := list "evaluator" "optimizer" }}
{{- $it := dict "root" $ "component" $component }}
{{- $values := get $.Values $component }}
{{- if or (dig "autoscaling" "enabled" false $values) (gt (int $values.replicas) 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "bufferplan.metadata" $it | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "bufferplan.selector" $it | nindent 6 }}
{{- end }}
{{- end }}
