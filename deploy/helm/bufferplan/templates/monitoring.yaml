{{- if .Values.serviceMonitor.enabled }}
{{- range $component, $port := dict "evaluator" 9051 "optimizer" 9052 }}
{{- $it := dict "root" $ "component" $component "suffix" "-metrics" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "bufferplan.metadata" $it | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "bufferplan.selector" $it | nindent 4 }}
  ports:
    - {name: metrics, port: {{ $port }}, targetPort: metrics}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "bufferplan.metadata" $it | nindent 2 }}
    {{- range $key, $value := $.Values.serviceMonitor.labels }}
    {{ quote $key }}: {{ quote $value }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "bufferplan.selector" $it | nindent 6 }}
  endpoints:
    - port: metrics
      interval: {{ $.Values.serviceMonitor.interval }}
      relabelings:  # the name that the alerts know
        - {action: replace, targetLabel: job, replacement: bufferplan-{{ $component }}}
{{- end }}
{{- end }}
