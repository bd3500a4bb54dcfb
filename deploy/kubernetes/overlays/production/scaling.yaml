apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: bufferplan-evaluator
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: bufferplan-evaluator}
  minReplicas: 2
  maxReplicas: 16
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: bufferplan-evaluator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: evaluator}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: bufferplan-optimizer
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
