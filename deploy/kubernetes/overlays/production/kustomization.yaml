# Several replicas of each service, TLS, and a PostgreSQL that you provide.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bufferplan
resources:
  - ../../base
  - scaling.yaml
images:
  - {name: bufferplan, newTag: 1.0.0}  # add newName: your registry's
patches:
  - target: {kind: Deployment}
    patch: |-
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --tls-cert=/secrets/tls/tls.crt}
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --tls-key=/secrets/tls/tls.key}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: tls, mountPath: /secrets/tls, readOnly: true}
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: tls, secret: {secretName: bufferplan-tls}}
  - target: {kind: Deployment, name: bufferplan-evaluator}
    patch: |-
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --tls-client-ca=/secrets/tls/ca.crt}
  - target: {kind: Deployment, name: bufferplan-optimizer}
    patch: |-
      - {op: add, path: /spec/replicas, value: 2}
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --evaluator-tls-ca=/secrets/tls/ca.crt}
