"""What can be checked for Windows without it: types against its standard library, and wheels."""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
WINDOWS = {"sys_platform": "win32", "platform_system": "Windows", "platform_machine": "AMD64"}

declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
needed = [r for r in map(Requirement, declared) if not r.marker or r.marker.evaluate(WINDOWS)]
for requirement in needed:
    requirement.marker = None  # pip would judge it for this system
with tempfile.TemporaryDirectory() as scratch:
    wheels = "--quiet --dry-run --platform win_amd64 --only-binary :all: -c constraints.txt"
    for command in (
        ["mypy", "--platform", "win32", "--cache-dir", scratch],
        ["pip", "install", *wheels.split(), "--target", scratch, *map(str, needed)],
    ):
        if code := subprocess.call([sys.executable, "-m", *command], cwd=ROOT):
            sys.exit(code)
print(f"Each of the {len(needed)} dependencies has a wheel for Windows.")
