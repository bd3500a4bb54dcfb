# One of each service, with its own PostgreSQL, and no TLS.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bufferplan
resources:
  - ../../base
  - postgres.yaml
images:
  - {name: bufferplan, newTag: 1.0.0}
patches:
  - target: {kind: Deployment, name: bufferplan-evaluator}
    patch: |-
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests/cpu, value: 500m}
