"""The manifests, as Kustomize and Helm's own code render them."""

import subprocess
from pathlib import Path

import helm_python
import yaml

DEPLOY = Path(__file__).parents[1]
CHART = DEPLOY / "helm/bufferplan"
PRODUCTION = yaml.safe_load((CHART / "values-production.yaml").read_text())
_POD = {
    "replicas": 3,
    "resources": {"limits": {"memory": "8Gi"}},
    "podAnnotations": {"team": "planning"},
    "nodeSelector": {"pool": "compute"},
    "tolerations": [{"key": "spot", "operator": "Exists"}],
    "extraArgs": ["--log-level=debug"],
}
#: Each value differs from its default, but for those of the autoscaler and the image's tag.
EVERYTHING = {
    "image": {"repository": "plant/bufferplan", "pullPolicy": "Always", "pullSecrets": ["pull"]},
    "database": {"secretName": "pg-app", "key": "uri"},
    "tokens": {"secretName": "keys", "key": "writers", "readOnlyKey": "readers"},
    "tls": {"secretName": "certificates"},
    "evaluator": _POD,
    "optimizer": _POD | {"retention": "90d"},
    "ui": {"enabled": True},
    "networkPolicy": {"clientNamespaceLabels": {"mes": "yes"}, "monitoringNamespace": "observe"},
    "serviceMonitor": {"enabled": True, "interval": "30s", "labels": {"release": "prometheus"}},
}
VALUES = {"default": {}, "production": PRODUCTION, "everything": EVERYTHING}


def call(*command):
    done = subprocess.run(command, cwd=DEPLOY, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def by_kustomize(overlay):
    return list(yaml.safe_load_all(call("kubectl", "kustomize", f"kubernetes/overlays/{overlay}")))


def by_helm(values, release="bufferplan"):
    with helm_python.Chart.load(CHART) as chart:
        chart.validate_schema(values)
        files = chart.render(values, name=release, namespace="bufferplan")
    texts = [text for name, text in files.items() if name.endswith(".yaml")]
    return [each for text in texts for each in yaml.safe_load_all(text) if each]


def of_kind(rendered, *kinds):
    return [each for each in rendered if each["kind"] in kinds]
