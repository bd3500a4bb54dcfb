{{/* Unless it says otherwise, each takes a dict of the root context and a component: evaluator or optimizer. */}}

{{- define "bufferplan.name" -}}
{{- $release := .root.Release.Name -}}
{{- ternary $release (printf "%s-bufferplan" $release) (contains "bufferplan" $release) | trunc 45 | trimSuffix "-" -}}
-{{ .component }}
{{- end }}

{{- define "bufferplan.selector" -}}
app.kubernetes.io/name: bufferplan
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
app.kubernetes.io/component: {{ .component }}
{{- end }}

{{- define "bufferplan.metadata" -}}
name: {{ include "bufferplan.name" . }}{{ .suffix }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "bufferplan.selector" . | nindent 2 }}
  app.kubernetes.io/managed-by: {{ .root.Release.Service }}
  helm.sh/chart: {{ .root.Chart.Name }}-{{ .root.Chart.Version }}
{{- end }}

{{/* Takes the values of networkPolicy. The default is not in values.yaml, where Helm would add a
user's labels to it, and a namespace would need both. */}}
{{- define "bufferplan.clientLabels" -}}
{{- $labels := dict }}
{{- if kindIs "map" .clientNamespaceLabels }}
{{- range $key, $value := .clientNamespaceLabels | default (dict "bufferplan-client" "true") }}
{{- if kindIs "string" $value }}
{{- $_ := set $labels $key $value }}
{{- end }}
{{- end }}
{{- end }}
{{- toJson $labels }}
{{- end }}
