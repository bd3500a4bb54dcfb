"""tasks.py, which stands in for make."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import tasks
from tests.support.lines import ROOT


def test_the_demo_needs_nothing_on_the_path(tmp_path):
    """In a checkout whose .venv is this one, and so counts as installed."""
    for name in ("tasks.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "clients").symlink_to(ROOT / "clients")
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for name in ("bin/python", "lib", "pyvenv.cfg"):
        (tmp_path / ".venv" / name).symlink_to(Path(sys.prefix, name))
    (tmp_path / ".venv/installed").touch()

    def task(name):
        command = [sys.executable, tmp_path / "tasks.py", name]
        env = os.environ | {"PATH": ""}
        return subprocess.run(command, env=env, capture_output=True, text=True, check=False)

    assert "Allocation: " in task("demo").stdout
    assert (task("dance").returncode, "demo | quick" in task("dance").stderr) == (2, True)


def test_on_windows_it_looks_where_a_venv_has_its_python(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert tasks.interpreter() == ROOT / ".venv/Scripts/python.exe"
