{{- $evaluator := dict "root" . "component" "evaluator" }}
{{- $optimizer := dict "root" . "component" "optimizer" }}
apiVersion: v1
kind: Service
metadata:
  {{- include "bufferplan.metadata" $evaluator | nindent 2 }}
spec:
  clusterIP: None  # headless, so that an optimizer sees every replica and splits its batches
  selector:
    {{- include "bufferplan.selector" $evaluator | nindent 4 }}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "bufferplan.metadata" $optimizer | nindent 2 }}
spec:
  selector:
    {{- include "bufferplan.selector" $optimizer | nindent 4 }}
  ports:
    - {name: grpc, port: 50052, targetPort: grpc}
    - {name: http, port: 8080, targetPort: http}
