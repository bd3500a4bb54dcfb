apiVersion: apps/v1
kind: Deployment
metadata:
  name: bufferplan-evaluator
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: evaluator}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: evaluator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would add variables named BUFFERPLAN_*
      terminationGracePeriodSeconds: 45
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
            matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: evaluator}
      containers:
        - name: evaluator
          image: bufferplan
          args:
            - serve
            - evaluator
            - --listen=0.0.0.0:50051
            - --metrics-listen=0.0.0.0:9051
            - --token-file=/secrets/tokens/tokens
          resources:  # it runs one thread for each CPU of its limit, and stays within its memory
            requests: {cpu: "2", memory: 1Gi}
            limits: {cpu: "2", memory: 2Gi}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9051}
          lifecycle:
            preStop:  # calls still come until every node and DNS have heard that the pod is going
              exec: {command: [sleep, "10"]}
          startupProbe:  # ten minutes, in which it compiles its engines
            httpGet: {path: /readyz, port: metrics}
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
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
        - name: tokens
          secret: {secretName: bufferplan-tokens}
---
apiVersion: v1
kind: Service
metadata:
  name: bufferplan-evaluator
spec:
  clusterIP: None  # headless, so that an optimizer sees every replica and splits its batches
  selector: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: evaluator}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
