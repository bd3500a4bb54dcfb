"""The manifests are valid, and match the code. Needs kubectl and promtool."""

import json
import re
from pathlib import Path

import pytest
import typer
import yaml

import evaluator_service.metrics  # noqa: F401
from bufferplan import __version__
from bufferplan.cli import app
from deploy.checks.rendering import DEPLOY, VALUES, by_helm, by_kustomize, call, of_kind
from optimizer_service.metrics import StoreCollector
from service_runtime.metrics import REGISTRY
from service_runtime.process import LONGEST_STOP

SERVE = typer.main.get_command(app).commands["serve"]


@pytest.fixture(
    scope="module", params=["trial", "production", *(f"chart {name}" for name in VALUES)]
)
def rendered(request):
    chart, _, name = request.param.rpartition(" ")
    return by_helm(VALUES[name]) if chart else by_kustomize(name)


def selected(rendered, labels):
    """The one pod that a selector matches."""
    pods = [each["spec"]["template"] for each in of_kind(rendered, "Deployment", "StatefulSet")]
    [pod] = [pod["spec"] for pod in pods if labels.items() <= pod["metadata"]["labels"].items()]
    return pod


def ports(pod):
    return {port["name"]: port["containerPort"] for port in pod["containers"][0]["ports"]}


def parsed(arguments, variables):
    """The settings that the real command takes from them."""
    assert arguments[0] == "serve"
    assert {name for name in variables if name.startswith("BUFFERPLAN_")} <= {
        p.envvar for p in SERVE.params
    }
    return SERVE.make_context("serve", arguments[1:]).params


def test_the_schema_accepts_it(rendered, tmp_path):
    built_in = [each for each in rendered if each["kind"] != "ServiceMonitor"]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(built_in))
    report = call("kubernetes-validate", "--strict", tmp_path / "all.yaml")
    assert report.count("passed") == len(built_in)
    assert not of_kind(rendered, "Secret")


def test_each_selector_finds_its_pod_and_each_port_exists(rendered):
    for each in of_kind(rendered, "Deployment", "StatefulSet", "PodDisruptionBudget"):
        pod = selected(rendered, each["spec"]["selector"]["matchLabels"])
        assert each["metadata"]["name"] == "bufferplan-" + pod["containers"][0]["name"]
    for service in of_kind(rendered, "Service"):
        known = ports(selected(rendered, service["spec"]["selector"]))
        assert all(known[port["targetPort"]] == port["port"] for port in service["spec"]["ports"])
    for policy in of_kind(rendered, "NetworkPolicy"):
        known = ports(selected(rendered, policy["spec"]["podSelector"]["matchLabels"]))
        assert {
            p["port"] for rule in policy["spec"]["ingress"] for p in rule["ports"]
        } == known.keys()
        for peer in (peer for rule in policy["spec"]["ingress"] for peer in rule["from"]):
            assert not peer.get("podSelector") or selected(
                rendered, peer["podSelector"]["matchLabels"]
            )
    for scaler in of_kind(rendered, "HorizontalPodAutoscaler"):
        [target] = [
            d
            for d in of_kind(rendered, "Deployment")
            if d["metadata"]["name"] == scaler["spec"]["scaleTargetRef"]["name"]
        ]
        assert "replicas" not in target["spec"]


def test_flags_variables_and_probes_are_the_codes(rendered):
    services = {each["metadata"]["name"]: each["spec"] for each in of_kind(rendered, "Service")}
    settings = {}
    for deployment in of_kind(rendered, "Deployment"):
        pod = deployment["spec"]["template"]["spec"]
        [container] = pod["containers"]
        given = parsed(container["args"], [each["name"] for each in container.get("env", [])])
        settings[container["name"]] = given
        listening = {
            "grpc": given["listen"],
            "metrics": given["metrics_listen"],
            "http": given["http_listen"],
        }
        assert {name: int(at.split(":")[1]) for name, at in listening.items() if at} == ports(pod)
        assert container["readinessProbe"]["httpGet"] == {"path": "/readyz", "port": "metrics"}
        assert container["livenessProbe"]["httpGet"] == {"path": "/healthz", "port": "metrics"}
        assert container["image"].endswith(f":{__version__}")
        mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}
        assert set(mounts.values()) == {volume["name"] for volume in pod["volumes"]}
        files = [Path(value) for value in given.values() if str(value).startswith("/")]
        assert given["token_file"]
        assert {str(file.parent) for file in files} <= mounts.keys()
    host, port = settings["optimizer"]["evaluator"].removeprefix("dns:///").split(":")
    assert (services[host]["clusterIP"], services[host]["ports"][0]["port"]) == ("None", int(port))
    assert bool(settings["evaluator"]["tls_cert"]) == bool(
        settings["optimizer"]["evaluator_tls_ca"]
    )


def test_a_pod_goes_on_serving_until_callers_have_heard_and_then_has_time_to_stop(rendered):
    for deployment in of_kind(rendered, "Deployment"):
        pod = deployment["spec"]["template"]["spec"]
        program, seconds = pod["containers"][0]["lifecycle"]["preStop"]["exec"]["command"]
        assert (program, int(seconds) >= 5) == ("sleep", True)
        assert int(seconds) + LONGEST_STOP < pod["terminationGracePeriodSeconds"]


def test_compose_matches_the_code_and_the_scrape_settings():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    jobs = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    settings = {}
    for job in jobs:
        [found] = job["dns_sd_configs"]
        [name] = found["names"]
        settings[name] = parsed(services[name]["command"], services[name]["environment"])
        assert settings[name]["metrics_listen"].endswith(f":{found['port']}")
    assert (
        settings["optimizer"]["evaluator"].split(":")[-1]
        == settings["evaluator"]["listen"].split(":")[-1]
    )


def test_hadolint_and_promtool_accept_their_files(tmp_path):
    assert call("hadolint", "Dockerfile") == ""
    assert "SUCCESS" in call("promtool", "check", "config", "prometheus/prometheus.yml")
    # Debian builds promtool without Kubernetes discovery, so that one setting goes unchecked.
    [job] = yaml.safe_load((DEPLOY / "prometheus/kubernetes.yml").read_text())["scrape_configs"]
    del job["kubernetes_sd_configs"]
    (tmp_path / "rest.yml").write_text(json.dumps({"scrape_configs": [job]}))
    assert "SUCCESS" in call("promtool", "check", "config", tmp_path / "rest.yml")
    assert "SUCCESS" in call("promtool", "test", "rules", "prometheus/alerts_test.yml")


def test_alerts_and_dashboard_name_only_metrics_that_exist():
    families = [*REGISTRY.collect(), *StoreCollector(dict).collect()]
    suffixes = {"counter": "_total", "histogram": "_bucket"}
    exported = {family.name + suffixes.get(family.type, "") for family in families}
    dashboard = (DEPLOY / "grafana/dashboard.json").read_text()
    assert (
        set(
            re.findall(
                r"bufferplan_\w+", dashboard + (DEPLOY / "prometheus/alerts.yml").read_text()
            )
        )
        <= exported
    )
    assert "bufferplan_iterations_total" in json.loads(dashboard)["panels"][0]["targets"][0]["expr"]


def test_a_pod_has_minutes_to_start_before_its_liveness_counts(rendered):
    # An evaluator compiles until it is ready. An optimizer may wait for its database for ever.
    paths = {"evaluator": "/readyz", "optimizer": "/healthz"}
    for deployment in of_kind(rendered, "Deployment"):
        [container] = deployment["spec"]["template"]["spec"]["containers"]
        probe = container["startupProbe"]
        assert probe["httpGet"] == {"path": paths[container["name"]], "port": "metrics"}
        assert probe["periodSeconds"] * probe["failureThreshold"] >= 300
