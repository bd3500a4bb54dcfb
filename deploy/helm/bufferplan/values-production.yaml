# The same as deploy/kubernetes/overlays/production.
tls:
  secretName: bufferplan-tls
evaluator:
  autoscaling: {enabled: true}
optimizer:
  replicas: 2
