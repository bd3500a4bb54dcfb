{{- range $component := list "evaluator" "optimizer" }}
{{- $it := dict "root" $ "component" $component }}
{{- $values := get $.Values $component }}
{{- $isOptimizer := eq $component "optimizer" }}
{{- $grpc := ternary 50052 50051 $isOptimizer }}
{{- $metrics := ternary 9052 9051 $isOptimizer }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "bufferplan.metadata" $it | nindent 2 }}
spec:
  {{- if not (dig "autoscaling" "enabled" false $values) }}
  replicas: {{ $values.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "bufferplan.selector" $it | nindent 6 }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels:
        {{- include "bufferplan.selector" $it | nindent 8 }}
      {{- with $values.podAnnotations }}
      annotations: {{ toJson . }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would add variables named BUFFERPLAN_*
      terminationGracePeriodSeconds: 45
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- with $values.nodeSelector }}
      nodeSelector: {{ toJson . }}
      {{- end }}
      {{- with $values.tolerations }}
      tolerations: {{ toJson . }}
      {{- end }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "bufferplan.selector" $it | nindent 14 }}
      containers:
        - name: {{ $component }}
          image: "{{ $.Values.image.repository }}:{{ $.Values.image.tag | default $.Chart.AppVersion }}"
          {{- with $.Values.image.pullPolicy }}
          imagePullPolicy: {{ . }}
          {{- end }}
          args:
            - serve
            - {{ $component }}
            - --listen=0.0.0.0:{{ $grpc }}
            - --metrics-listen=0.0.0.0:{{ $metrics }}
            - --token-file=/secrets/tokens/{{ $.Values.tokens.key }}
            {{- if $isOptimizer }}
            - --http-listen=0.0.0.0:8080
            - --evaluator=dns:///{{ include "bufferplan.name" (dict "root" $ "component" "evaluator") }}:50051
            {{- with $.Values.tokens.readOnlyKey }}
            - --read-only-token-file=/secrets/tokens/{{ . }}
            {{- end }}
            {{- with $values.retention }}
            - --retention={{ . }}
            {{- end }}
            {{- if $.Values.ui.enabled }}
            - --ui
            {{- end }}
            {{- end }}
            {{- if $.Values.tls.secretName }}
            - --tls-cert=/secrets/tls/tls.crt
            - --tls-key=/secrets/tls/tls.key
            - {{ ternary "--evaluator-tls-ca" "--tls-client-ca" $isOptimizer }}=/secrets/tls/ca.crt
            {{- end }}
            {{- range $values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          {{- if $isOptimizer }}
          env:
            - name: BUFFERPLAN_DATABASE
              valueFrom:
                secretKeyRef:
                  name: {{ quote $.Values.database.secretName }}
                  key: {{ quote $.Values.database.key }}
          {{- end }}
          resources: {{ toJson $values.resources }}
          ports:
            - {name: grpc, containerPort: {{ $grpc }}}
            - {name: metrics, containerPort: {{ $metrics }}}
            {{- if $isOptimizer }}
            - {name: http, containerPort: 8080}
            {{- end }}
          lifecycle:
            preStop:  # calls still come until every node and DNS have heard that the pod is going
              exec: {command: [sleep, "10"]}
          startupProbe:  # ten minutes. An evaluator compiles; an optimizer may wait longer for its database.
            httpGet: {path: {{ ternary "/healthz" "/readyz" $isOptimizer }}, port: metrics}
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 200
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 3
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tokens, mountPath: /secrets/tokens, readOnly: true}
            {{- if $.Values.tls.secretName }}
            - {name: tls, mountPath: /secrets/tls, readOnly: true}
            {{- end }}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
        - name: tokens
          secret: {secretName: {{ quote $.Values.tokens.secretName }}}
        {{- with $.Values.tls.secretName }}
        - name: tls
          secret: {secretName: {{ quote . }}}
        {{- end }}
{{- end }}
