apiVersion: apps/v1
kind: Deployment
metadata:
  name: bufferplan-optimizer
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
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
            matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
      containers:
        - name: optimizer
          image: bufferplan
          args:
            - serve
            - optimizer
            - --listen=0.0.0.0:50052
            - --metrics-listen=0.0.0.0:9052
            - --token-file=/secrets/tokens/tokens
            - --http-listen=0.0.0.0:8080
            - --evaluator=dns:///bufferplan-evaluator:50051
          env:
            - name: BUFFERPLAN_DATABASE
              valueFrom:
                secretKeyRef: {name: bufferplan-database, key: url}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          ports:
            - {name: grpc, containerPort: 50052}
            - {name: metrics, containerPort: 9052}
            - {name: http, containerPort: 8080}
          lifecycle:
            preStop:  # calls still come until every node and DNS have heard that the pod is going
              exec: {command: [sleep, "10"]}
          startupProbe:  # ten minutes. Not /readyz: a restart would not bring its database back.
            httpGet: {path: /healthz, port: metrics}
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
  name: bufferplan-optimizer
spec:
  selector: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
  ports:
    - {name: grpc, port: 50052, targetPort: grpc}
    - {name: http, port: 8080, targetPort: http}
