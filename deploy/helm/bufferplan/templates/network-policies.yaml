{{- if .Values.networkPolicy.enabled }}
{{- range $component := list "evaluator" "optimizer" }}
{{- $it := dict "root" $ "component" $component }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "bufferplan.metadata" $it | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "bufferplan.selector" $it | nindent 6 }}
  {{- if eq $component "evaluator" }}
  policyTypes: [Ingress, Egress]  # with no egress rule: an evaluator calls nothing
  ingress:
    - from:
        - podSelector:
            matchLabels:
              {{- include "bufferplan.selector" (dict "root" $ "component" "optimizer") | nindent 14 }}
      ports: [{port: grpc}]
  {{- else }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
        {{- with include "bufferplan.clientLabels" $.Values.networkPolicy | fromJson }}
        - namespaceSelector:
            matchLabels: {{ toJson . }}
        {{- end }}
      ports: [{port: grpc}, {port: http}]
  {{- end }}
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: {{ quote $.Values.networkPolicy.monitoringNamespace }}
      ports: [{port: metrics}]
{{- end }}
{{- end }}
