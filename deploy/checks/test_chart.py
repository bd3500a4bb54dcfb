"""The Helm chart. What it renders goes through test_manifests.py as well."""

import json
import re

import helm_python
import pytest
import yaml

from deploy.checks.rendering import (
    CHART,
    DEPLOY,
    EVERYTHING,
    PRODUCTION,
    VALUES,
    by_helm,
    by_kustomize,
    of_kind,
)

HELMS_LABELS = {"app.kubernetes.io/instance", "app.kubernetes.io/managed-by", "helm.sh/chart"}
WARNING = 2


@pytest.mark.parametrize("values", VALUES)
def test_helm_lints_it(values):
    report = helm_python.lint(CHART, VALUES[values], strict=True, kube_version="v1.30.0")
    assert (report["total_charts_linted"], report["errors"] or []) == (1, [])
    assert [each for each in report["messages"] if each["severity"] >= WARNING] == []


def test_with_its_production_values_it_is_the_production_overlay():
    def without_helms(value):
        if isinstance(value, dict):
            return {k: without_helms(v) for k, v in value.items() if k not in HELMS_LABELS}
        return list(map(without_helms, value)) if isinstance(value, list) else value

    def specs(rendered):
        return {
            (each["kind"], each["metadata"]["namespace"], each["metadata"]["name"]): each["spec"]
            for each in without_helms(rendered)
        }

    assert specs(by_helm(PRODUCTION)) == specs(by_kustomize("production"))


def leaves(values, path=()):
    for key, value in values.items():
        if isinstance(value, dict) and len(path) < 1 + (key == "autoscaling"):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def test_every_value_changes_what_is_rendered():
    scaled = {"enabled": True, "minReplicas": 3, "maxReplicas": 9, "cpuUtilization": 70}
    other = dict(leaves(EVERYTHING)) | dict(leaves({"evaluator": {"autoscaling": scaled}}))
    other |= {("image", "tag"): "2.0.0", ("networkPolicy", "enabled"): False}
    defaults = dict(leaves(yaml.safe_load((CHART / "values.yaml").read_text())))
    assert other.keys() == defaults.keys()
    for path, value in other.items():
        base = {}
        if path[-1] != "enabled":  # switch on what it is a setting of
            base["serviceMonitor"] = {"enabled": True}
            base["evaluator"] = {"autoscaling": {"enabled": "autoscaling" in path}}
        changed = at = json.loads(json.dumps(base))
        for key in path[:-1]:
            at = at.setdefault(key, {})
        at[path[-1]] = value
        assert by_helm(changed) != by_helm(base), path


def test_each_monitor_finds_its_port_and_gives_the_job_that_the_alerts_name():
    rendered, jobs = by_helm(EVERYTHING), set()
    for monitor in of_kind(rendered, "ServiceMonitor"):
        [endpoint], wanted = (
            monitor["spec"]["endpoints"],
            monitor["spec"]["selector"]["matchLabels"],
        )
        found = [
            port
            for service in of_kind(rendered, "Service")
            for port in service["spec"]["ports"]
            if wanted.items() <= service["metadata"]["labels"].items()
        ]
        assert [port["name"] for port in found].count(endpoint["port"]) == 1
        assert monitor["metadata"]["labels"]["release"] == "prometheus"
        jobs |= {rule["replacement"] for rule in endpoint["relabelings"]}
    assert jobs == set(re.findall(r'job="(.*?)"', (DEPLOY / "prometheus/alerts.yml").read_text()))


def test_two_releases_share_a_namespace():
    first, second = (by_helm(EVERYTHING, name) for name in ("a", "b" * 53))
    names = [(each["kind"], each["metadata"]["name"]) for each in first + second]
    assert len(set(names)) == len(names)
    assert max(len(name) for _, name in names) <= 63
    assert "--evaluator=dns:///a-bufferplan-evaluator:50051" in json.dumps(first)
    selectors = [each["spec"]["selector"] for each in of_kind(first + second, "Deployment")]
    assert len(set(map(json.dumps, selectors))) == 4


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"optimiser": {}}, "optimiser"),
        ({"optimizer": {"retention": "90"}}, "retention"),
        ({"database": {"url": "postgresql://"}}, "url"),
        ({"evaluator": {"autoscaling": {"enabled": True, "minReplicas": 20}}}, "above maxReplicas"),
    ],
)
def test_a_slip_in_the_values_is_refused(values, words):
    with pytest.raises(helm_python.HelmError, match=words):
        by_helm(values)


@pytest.mark.parametrize(
    ("given", "required"),
    [
        ({}, [{"bufferplan-client": "true"}]),
        ({"mes": "yes"}, [{"mes": "yes"}]),
        ({"mes": "yes", "bufferplan-client": None}, [{"mes": "yes"}]),
        ({"bufferplan-client": None}, []),
        (None, []),
    ],
    ids=str,
)
def test_a_users_namespace_labels_take_the_place_of_ours(given, required):
    rendered = by_helm({"networkPolicy": {"clientNamespaceLabels": given}})
    own, *others = of_kind(rendered, "NetworkPolicy")[1]["spec"]["ingress"][0]["from"]
    assert own == {"podSelector": {}}
    assert [peer["namespaceSelector"]["matchLabels"] for peer in others] == required


def test_no_other_map_but_resources_has_entries_that_helm_would_add_to_a_users():
    defaults = leaves(yaml.safe_load((CHART / "values.yaml").read_text()))
    assert {path[-1] for path, value in defaults if isinstance(value, dict) and value} == {
        "resources"
    }
