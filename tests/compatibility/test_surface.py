"""Nothing that a release offered is gone or changed. Additions pass."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility.conftest import RELEASES
from tests.compatibility.surface import broken, documents, endpoints, flags, sdk
from tests.support.lines import ROOT


def hold(recorded, current):
    if faults := broken(recorded.read_text().splitlines(), list(current)):
        pytest.fail("\n".join([f"Against {recorded.relative_to(ROOT)}:", *faults]), pytrace=False)


def test_protos(released_client):
    buf = Path(sys.executable).with_name("buf")
    command = [buf, "breaking", ROOT / "proto", "--against", released_client]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_sdk(release):
    hold(release / "sdk.txt", sdk.facts())


def test_imports(release):
    subprocess.run([sys.executable, release / "imports.txt"], check=True)


def test_flags_and_variables(release):
    hold(release / "flags.txt", flags.facts())


def test_json_keys(server, tmp_path):
    """One test for all releases, so that the commands run only once."""
    keys = list(documents.facts(server, tmp_path))
    for release in RELEASES:
        hold(release / "json.txt", keys)


def test_routes(release, server):
    hold(release / "routes.txt", endpoints.routes(server))


def test_metrics(release, server):
    hold(release / "metrics.txt", endpoints.metrics(server))


@pytest.mark.parametrize(
    ("current", "faults"),
    [
        (["f(): takes a", "f(): requires a", "f(): takes b", "g(): requires c"], []),
        (["f(): takes a"], []),
        (["f(): requires a"], ["gone: f(): takes a"]),
        (["f(): takes a", "f(): requires a", "f(): requires b"], ["new: f(): requires b"]),
    ],
    ids=["additions", "made optional", "removed", "newly required"],
)
def test_what_counts_as_broken(current, faults):
    assert broken(["f(): takes a", "f(): requires a"], current) == faults
