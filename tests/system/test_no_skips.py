import os
import subprocess
import sys

import pytest

from tests.support.lines import ROOT

SKIPS = {
    "test_in_body.py": "def test(): pytest.skip('no tool')",
    "test_by_mark.py": "@pytest.mark.skipif(True, reason='no tool')\ndef test(): pass",
    "test_on_import.py": "pytest.importorskip('no_such_package')",
}


@pytest.mark.parametrize(
    ("ci", "code", "summary"), [("", 0, "3 skipped"), ("true", 1, "1 failed, 2 errors")]
)
def test_a_skip_fails_in_ci_and_only_there(ci, code, summary, tmp_path):
    for name, text in SKIPS.items():
        (tmp_path / name).write_text(f"import pytest\n{text}\n")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", tmp_path]
    command += ["--continue-on-collection-errors", "-p", "no:cacheprovider"]
    done = subprocess.run(
        command, env=os.environ | {"CI": ci}, capture_output=True, text=True, check=False
    )
    assert (done.returncode, summary in done.stdout) == (code, True), done.stdout
