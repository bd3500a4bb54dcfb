image:
  repository: bufferplan
  tag: ""  # default: the chart's appVersion
  pullPolicy: ""
  pullSecrets: []  # their names

# Secrets are named, never given: values end up in version control and in the release's record.
database:
  secretName: bufferplan-database
  key: url  # postgresql://USER:PASSWORD@HOST/NAME, of a PostgreSQL that you provide
tokens:
  secretName: bufferplan-tokens
  key: tokens  # one on each line
  readOnlyKey: ""  # a second key of the same secret, for tokens that may only read
tls:
  # With tls.crt, tls.key and ca.crt. The certificate must be good for servers and clients, and
  # name the evaluators' service and whatever callers call the optimizer. Empty: no TLS.
  secretName: ""

# Helm merges your resources with those below, and null removes one.
evaluator:
  replicas: 1  # without autoscaling
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 16
    cpuUtilization: 60
  resources:  # it runs one thread for each CPU of its limit, and stays within its memory
    requests: {cpu: "2", memory: 1Gi}
    limits: {cpu: "2", memory: 2Gi}
  extraArgs: []
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

optimizer:
  replicas: 1
  retention: ""  # such as 90d. Empty: sessions are kept for ever.
  resources:
    requests: {cpu: 500m, memory: 512Mi}
    limits: {memory: 1Gi}
  extraArgs: []
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

ui:
  enabled: false  # the page for planners, on the optimizer's port 8080

networkPolicy:
  enabled: true
  # Callers are admitted from the release's own namespace, and from those with all of these labels.
  # Empty: {bufferplan-client: "true"}. null: from no other namespace.
  clientNamespaceLabels: {}
  monitoringNamespace: monitoring

serviceMonitor:
  enabled: false  # needs the Prometheus Operator
  interval: 15s
  labels: {}
