"""The distributions, installed outside the checkout."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from urllib.parse import urljoin

import pytest

from tests.support.lines import CASES, ROOT
from tests.support.servers import run
from tests.support.workbench import Workbench

MAIN_JOB = ["optimize", "seong-09.csv", "--slots", "10", "--algorithm", "liba", "--json"]


def call(*command, cwd):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(what, directory):
    """Into an environment that borrows this one's dependencies, but not its bufferplan."""
    venv.create(directory / "env", symlinks=True)
    [packages] = (directory / "env").glob("lib/*/site-packages")
    python = directory / "env/bin/python"
    call(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", what, cwd=directory
    )
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.copy(CASES / "seong-09.csv", directory)
    return directory / "env/bin"


def built(source, directory):
    """By way of an sdist, as a release is."""
    call(sys.executable, "-m", "build", "--outdir", directory, source, cwd=directory)
    [wheel] = directory.glob("*.whl")
    return wheel


def check_workbench(command, directory):
    """Every file that the page names is served, however deep, and the licences came along."""
    with Workbench(directory, command=[command]) as workbench, workbench.http() as http:
        waiting, served = ["/"], set()
        while waiting:
            served.add(path := waiting.pop())
            text = http.get(path).raise_for_status().text
            named = re.findall(r'"((?:page|\.\.?)/[\w./-]+\.(?:m?js|css))"(?! \*/)', text)
            waiting += {urljoin(path, name) for name in named} - served
        assert "/page/vendor/lit-html/directive.js" in served
        assert http.get("/v1/examples").json()["examples"]
    libraries = list(directory.glob("env/lib/*/site-packages/bufferplan/ui/page/vendor/*"))
    assert libraries and all(any(each.glob("LICEN[CS]E")) for each in libraries)


def test_the_wheel_runs_the_main_job(tmp_path):
    command = install(built(ROOT, tmp_path), tmp_path) / "bufferplan"
    database = ["--database", f"sqlite:///{tmp_path}/new.db"]
    result = json.loads(call(command, *MAIN_JOB, *database, "--report", "plan.html", cwd=tmp_path))
    assert (result["allocation"], result["iterations"]) == ([0, 7, 3], 5)
    call(command, "template", "example.xlsx", "--example", "gearbox", cwd=tmp_path)
    assert "Hobbing" in call(command, "check", "example.xlsx", cwd=tmp_path)
    check_workbench(command, tmp_path)


def test_a_git_url_gives_the_workbench(tmp_path):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git, and a clone")
    check_workbench(install(f"git+{ROOT.as_uri()}", tmp_path) / "bufferplan", tmp_path)


def test_the_light_client_calls_a_remote_service_and_says_what_it_lacks(tmp_path, servers):
    command = install(built(ROOT / "clients/python", tmp_path), tmp_path) / "bufferplan"
    result = json.loads(
        call(command, *MAIN_JOB, "--optimizer", servers.both().target, cwd=tmp_path)
    )
    assert result["allocation"] == [0, 7, 3]
    with pytest.raises(AssertionError, match="only calls remote services"):
        call(command, *MAIN_JOB, cwd=tmp_path)


def test_the_light_client_needs_only_the_first_of_the_dependencies():
    whole, light = (
        tomllib.loads((directory / "pyproject.toml").read_text())["project"]["dependencies"]
        for directory in (ROOT, ROOT / "clients/python")
    )
    assert whole[: len(light)] == light


def test_the_lowest_declared_typer_works_with_todays_click(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [floor] = [each.replace(">=", "==") for each in declared if each.startswith("typer")]
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", ".", floor, cwd=tmp_path)
    done = run("check", cwd=tmp_path)  # where Python looks first
    assert (done.returncode, "Missing argument" in done.stderr) == (2, True), done.stderr


def test_importing_the_sdk_loads_nothing_heavy(tmp_path):
    code = "import sys, bufferplan.cli; print(*sys.modules)"
    assert not {"numba", "numpy", "sqlalchemy", "pandas"} & set(
        call(sys.executable, "-c", code, cwd=tmp_path).split()
    )
