"""Builds the image with no Docker engine, runs the main job in it, and scrapes it with Prometheus.

Needs root, buildah, debootstrap and prometheus.
"""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack
from urllib.parse import urlencode

import pytest

from tests.support.lines import ROOT
from tests.support.servers import fetch, free_port, until

CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"


def call(*command):
    return subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True
    ).stdout.strip()


def built(buildah, directory):
    """A container of the image, on a Debian base that trusts what this machine trusts."""
    root = directory / "debian"
    call(
        "debootstrap",
        "--variant=minbase",
        "--include=python3-venv,ca-certificates",
        "bookworm",
        root,
    )
    shutil.copy(CERTIFICATES, root / CERTIFICATES.lstrip("/"))
    base = call(*buildah, "from", "scratch")
    call(*buildah, "add", base, root, "/")
    call(
        *buildah,
        "config",
        "--env",
        f"PIP_CERT={CERTIFICATES}",
        "--env",
        "PATH=/usr/local/bin:/usr/bin:/bin",
        base,
    )
    call(*buildah, "commit", base, "localhost/base")
    call(
        *buildah,
        "build",
        "--build-arg",
        "BASE=localhost/base",
        "-f",
        ROOT / "deploy/Dockerfile",
        "-t",
        "bufferplan",
        ROOT,
    )
    return call(*buildah, "from", "localhost/bufferplan")


def start(stack, *command):
    process = subprocess.Popen(
        list(map(str, command)), start_new_session=True, stdin=subprocess.DEVNULL
    )
    stack.callback(process.wait)
    stack.callback(os.killpg, process.pid, signal.SIGTERM)


@pytest.mark.timeout(1_800)
def test_the_image_runs_the_main_job_and_prometheus_answers_the_dashboard(tmp_path, monkeypatch):
    monkeypatch.setenv("BUILDAH_ISOLATION", "chroot")
    buildah = [
        "buildah",
        "--root",
        tmp_path / "root",
        "--runroot",
        tmp_path / "run",
        "--storage-driver",
        "vfs",
    ]
    inside = [
        *buildah,
        "run",
        "--volume",
        f"{ROOT}/examples/cases:/cases:ro",
        built(buildah, tmp_path),
        "--",
    ]
    assert call(*inside, "id", "-u") == "10001"
    assert (
        call(*inside, "sh", "-c", "find /opt /usr /etc -writable ! -type l 2>/dev/null; true") == ""
    )

    evaluator, optimizer, web, *metrics = (f"127.0.0.1:{free_port()}" for _ in range(5))
    jobs = [
        {"job_name": f"bufferplan-{name}", "static_configs": [{"targets": [target]}]}
        for name, target in zip(("evaluator", "optimizer"), metrics, strict=True)
    ]
    settings = {"global": {"scrape_interval": "1s"}, "scrape_configs": jobs}
    (tmp_path / "prometheus.yml").write_text(
        json.dumps(settings | {"rule_files": [str(ROOT / "deploy/prometheus/alerts.yml")]})
    )

    def query(expression):
        expression = expression.replace("$__rate_interval", "1m").replace("$__range", "1h")
        status, body = fetch(f"http://{web}/api/v1/query?{urlencode({'query': expression})}")
        return json.loads(body)["data"]["result"] if status == 200 else []

    with ExitStack() as stack:
        serve, started = [*inside, "entrypoint", "serve"], time.monotonic()
        start(stack, *serve, "evaluator", "--listen", evaluator, "--metrics-listen", metrics[0])
        until(lambda: fetch(f"http://{metrics[0]}/readyz")[0] == 200)
        print(f"The evaluator was ready after {time.monotonic() - started:.1f} s.")
        start(
            stack,
            *serve,
            "optimizer",
            "--listen",
            optimizer,
            "--metrics-listen",
            metrics[1],
            "--evaluator",
            evaluator,
        )
        start(
            stack,
            "prometheus",
            f"--config.file={tmp_path}/prometheus.yml",
            f"--storage.tsdb.path={tmp_path}/data",
            f"--web.listen-address={web}",
            "--log.level=error",
        )
        until(lambda: len(query("up == 1")) == 2)

        job = ["optimize", "/cases/seong-09.csv", "--slots", 10, "--algorithm", "liba", "--json"]
        result = json.loads(call(*inside, "entrypoint", *job, "--optimizer", optimizer))
        print(f"The first session gave {result['allocation']} in {result['seconds']:.2f} s.")
        assert (result["allocation"], result["iterations"]) == ([0, 7, 3], 5)
        until(lambda: query("sum(bufferplan_iterations_total) == 5"), 30)
        for panel in json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]:
            series = until(lambda panel=panel: query(panel["targets"][0]["expr"]), 30)
            print(f"{panel['title']}: {len(series)} series")
