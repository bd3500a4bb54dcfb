apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bufferplan-evaluator
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: evaluator}
  policyTypes: [Ingress, Egress]  # with no egress rule: an evaluator calls nothing
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
      ports: [{port: grpc}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: metrics}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bufferplan-optimizer
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {bufferplan-client: "true"}
      ports: [{port: grpc}, {port: http}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: metrics}]
