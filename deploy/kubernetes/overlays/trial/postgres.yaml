apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bufferplan-postgres
spec:
  serviceName: bufferplan-postgres
  selector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: postgres}
  template:
    metadata:
      labels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: postgres}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: postgres
          image: postgres:16
          env:
            - {name: POSTGRES_USER, value: bufferplan}
            - {name: PGDATA, value: /var/lib/postgresql/data/sessions}
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef: {name: bufferplan-database, key: password}
          ports:
            - {name: postgres, containerPort: 5432}
          readinessProbe:
            exec:
              command: [pg_isready, --username=bufferplan, --host=127.0.0.1]
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/postgresql/data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: bufferplan-postgres
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: postgres}
  ports:
    - {name: postgres, port: 5432, targetPort: postgres}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bufferplan-postgres
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: postgres}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: bufferplan, app.kubernetes.io/component: optimizer}
      ports: [{port: postgres}]
