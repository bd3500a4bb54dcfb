"""Installs bufferplan into .venv, and runs it or its tests. It needs only Python, on any system.

python tasks.py demo | quick | test | thorough | guard | bench [PART...] | reproduce
python tasks.py install [EXTRA] | release COMMIT
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
# Once, and not in each of the tests' processes at the same time.
COMPILE = "evaluator_service.engines.precompile"
#: The extra that each needs, and the modules that it runs. The last gets any further arguments.
TASKS = {
    "demo": ("", ["bufferplan optimize clients/python/bufferplan/examples/gearbox.csv"]),
    "quick": ("test", [COMPILE, ["pytest", "-n2", "--dist=worksteal", "-m", "not slow"]]),
    "test": ("test", [COMPILE, ["pytest", "-n2", "--dist=worksteal", "-m", "not thorough"]]),
    "thorough": ("test", [COMPILE, "pytest -n2 --dist=worksteal -m thorough"]),
    "guard": ("test", [COMPILE, "pytest tests/compatibility"]),
    "bench": ("dev", ["benchmarks"]),
    "reproduce": ("", ["benchmarks.thesis"]),
}


def interpreter() -> Path:
    return VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def run(module: str | list[str], *arguments: str) -> None:
    words = module.split() if isinstance(module, str) else module
    path = os.pathsep.join([str(interpreter().parent), os.environ.get("PATH", "")])
    # The tests start hundreds of processes, and each would compile the sources anew.
    env = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | {"PATH": path}
    command = [str(interpreter()), "-m", *words, *arguments]
    if code := subprocess.call(command, cwd=ROOT, env=env):
        sys.exit(code)


def install(extra: str = "") -> None:
    """Unless that has been done since the dependencies last changed."""
    stamp = VENV / f"installed-{extra}".rstrip("-")
    changed = max((ROOT / name).stat().st_mtime for name in ("pyproject.toml", "constraints.txt"))
    if stamp.exists() and stamp.stat().st_mtime >= changed:
        return
    if not list(interpreter().parent.glob("pip*")):
        venv.create(VENV, with_pip=True, symlinks=sys.platform != "win32")
    pip = "pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable"
    run(pip, f".[{extra}]" if extra else ".")
    stamp.touch()
    (VENV / "installed").touch()


def record_release(commit: str = "HEAD") -> None:
    """Install that commit apart from this checkout, and record what it offers and stores."""
    found = ["git", "rev-parse", "--quiet", "--verify", "--short=7", f"{commit}^{{commit}}"]
    name = subprocess.run(found, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    if not name:
        sys.exit(f"{commit} is not a commit of this repository.")
    record = ROOT / "tests/data/releases" / name
    if record.exists():
        sys.exit(f"{name} is already recorded, in {record}.")
    with tempfile.TemporaryDirectory() as checkout:
        python = Path(checkout) / interpreter().relative_to(ROOT)
        for command in (
            ["git", "clone", "--quiet", "--no-checkout", ROOT, "."],
            ["git", "checkout", "--quiet", name],
            [sys.executable, "tasks.py", "install", "test"],
            [python, ROOT / "tests/compatibility/record.py", record],
        ):
            if code := subprocess.call(command, cwd=checkout):
                sys.exit(code)


def main(task: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("bufferplan needs Python 3.11 or later.")
    if task == "install":
        install(*arguments[:1])
    elif task == "release":
        record_release(*arguments[:1])
    elif task in TASKS:
        extra, modules = TASKS[task]
        install(extra)
        for module in modules:
            run(module, *arguments if module is modules[-1] else ())
    else:
        print(__doc__, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main(*sys.argv[1:])
